import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { fetchDebian } from './debian.js';
import { PACKAGES } from './packages.js';

/** Playwright's own flags already turn off background networking, updates and sync. */
const FLAGS = ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];

/** Headless Chromium: the one in CALLREEL_LAB_CHROMIUM, or on PATH, or else Debian's, fetched once. */
export async function launchChromium(): Promise<Browser> {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((dir) => join(dir, 'chromium'));
  const installed = process.env.CALLREEL_LAB_CHROMIUM ?? onPath.find((path) => existsSync(path));
  const program = installed ? { executablePath: installed } : await fetchChromium();
  return chromium.launch({ ...program, args: FLAGS, chromiumSandbox: process.getuid?.() !== 0 });
}

async function fetchChromium() {
  const { root, libraryDir } = await fetchDebian({ packages: PACKAGES.browser });
  const fonts = join(root, 'fonts.conf');
  writeFileSync(
    fonts,
    `<fontconfig><dir>${root}/usr/share/fonts</dir><cachedir>${root}/font-cache</cachedir></fontconfig>`,
  );
  // Chromium starts itself again for each tab, so it runs under the host's loader, whose C library must come first.
  const dirs = [relative(root, libraryDir), relative(join(root, 'usr'), libraryDir)];
  const libraries = ['/', root].flatMap((base) => dirs.map((dir) => join(base, dir)));
  return {
    executablePath: join(root, 'usr/lib/chromium/chromium'),
    env: {
      ...process.env,
      LD_LIBRARY_PATH: [...libraries, join(libraryDir, 'pulseaudio')].join(delimiter),
      FONTCONFIG_FILE: fonts,
    },
  };
}
