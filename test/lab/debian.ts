import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';

const run = promisify(execFile);

/** Unpacked packages with everything they depend on, down to the C library. */
export interface DebianTree {
  root: string;
  /** Such as `<root>/usr/lib/x86_64-linux-gnu`. */
  libraryDir: string;
  /** `privateLibraries` are further folders to search, absolute or relative to the root. */
  command(relativeBinary: string, args?: string[], privateLibraries?: string[]): [string, string[]];
}

/** Downloads and unpacks packages once, without root and without touching the system. No suite: the host's. */
export async function fetchDebian({ suite, packages }: { suite?: string; packages: string[] }) {
  const root = treePath(suite, packages);
  if (!existsSync(root)) await download(root, await aptSources(suite), packages);
  return openTree(root);
}

export function isFetched({ suite, packages }: { suite?: string; packages: string[] }): boolean {
  return existsSync(treePath(suite, packages));
}

export function hostSystem(): { id: string; suite: string } {
  const release = existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '';
  const field = (name: string) => new RegExp(`^${name}="?([^"\\n]*)`, 'm').exec(release)?.[1];
  const ubuntuSuite = field('UBUNTU_CODENAME');
  if (ubuntuSuite) return { id: 'ubuntu', suite: ubuntuSuite };
  return { id: field('ID') ?? process.platform, suite: field('VERSION_CODENAME') ?? 'sid' };
}

export function labCache({ CALLREEL_LAB_CACHE, XDG_CACHE_HOME = '' } = process.env): string {
  // The XDG specification has a path that is not absolute ignored.
  const caches = isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), '.cache');
  return CALLREEL_LAB_CACHE || join(caches, 'callreel-lab');
}

function treePath(suite: string | undefined, packages: string[]): string {
  const digest = createHash('sha1').update(packages.toSorted().join()).digest('hex').slice(0, 8);
  return join(labCache(), `${suite ?? hostSystem().suite}-${packages[0]}-${process.arch}-${digest}`);
}

async function aptSources(suite?: string): Promise<string[]> {
  const host = hostSystem();
  const format = '$(REPO_URI) $(RELEASE) $(COMPONENT)';
  const { stdout } = await run('apt-get', ['indextargets', '--no-release-info', '--format', format]);
  const hostSources = [...new Set(stdout.split('\n'))]
    .map((line) => line.split(' '))
    .filter(([, release]) => release?.replace(/-(updates|security)$/, '') === host.suite);
  const mirror = hostSources.find(([, release]) => release === host.suite)?.[0];
  if (!mirror) throw new Error(`The system's apt names no mirror for ${host.suite}`);
  if (suite && host.id !== 'debian') throw new Error(`Debian ${suite} is not on the mirror of ${host.id}`);

  const keyring = `/usr/share/keyrings/${host.id}-archive-keyring.gpg`;
  const sources = suite ? [[mirror, suite, 'main']] : hostSources;
  return sources.map((source) => `deb [signed-by=${keyring}] ${source.join(' ')}`);
}

async function download(root: string, sources: string[], packages: string[]): Promise<void> {
  await mkdir(dirname(root), { recursive: true });
  const work = await mkdtemp(`${root}.partial-`);
  try {
    const apt = await privateApt(work, sources);
    await apt('update', '-o', 'APT::Update::Error-Mode=any');
    await apt('install', '--yes', '--download-only', '--no-install-recommends', ...packages);
    const archives = join(work, 'cache', 'archives');
    for (const name of await readdir(archives)) {
      if (name.endsWith('.deb')) await run('dpkg-deb', ['-x', join(archives, name), join(work, 'tree')]);
    }
    // The rename publishes the tree whole. The loser of a race keeps the winner's.
    await rename(join(work, 'tree'), root).catch((error) => {
      if (!existsSync(root)) throw error;
    });
  } finally {
    await rm(work, { recursive: true, force: true });
  }
}

async function privateApt(work: string, sources: string[]) {
  for (const dir of ['lists/partial', 'cache/archives/partial', 'empty']) {
    await mkdir(join(work, dir), { recursive: true });
  }
  await writeFile(join(work, 'sources.list'), `${sources.join('\n')}\n`);
  await writeFile(join(work, 'status'), '');
  await writeFile(
    join(work, 'apt.conf'),
    `Dir::Etc::sourcelist "${work}/sources.list";
     Dir::Etc::sourceparts "${work}/empty";
     Dir::State::lists "${work}/lists";
     Dir::State::status "${work}/status";
     Dir::State::extended_states "${work}/extended_states";
     Dir::Cache "${work}/cache";
     Debug::NoLocking "true";
     Acquire::Languages "none";
     Acquire::Retries "3";
     // The system's hooks would tidy the system's own cache.
     #clear APT::Update::Pre-Invoke;
     #clear APT::Update::Post-Invoke;
     #clear APT::Update::Post-Invoke-Success;
    `.replace(/^ +/gm, ''),
  );
  return (...args: string[]) =>
    run('apt-get', ['-q', '-c', join(work, 'apt.conf'), ...args], { maxBuffer: 2 ** 24 });
}

function openTree(root: string): DebianTree {
  const list = (dir: string) => (existsSync(dir) ? readdirSync(dir).map((name) => join(dir, name)) : []);
  const archDirs = ['usr/lib', 'lib']
    .flatMap((dir) => list(join(root, dir)))
    .filter((dir) => /-linux-gnu\w*$/.test(dir));
  const loader = archDirs.flatMap(list).find((file) => /\/ld-linux[^/]*\.so\.\d+$/.test(file));
  return {
    root,
    libraryDir: archDirs[0],
    command(relativeBinary, args = [], privateLibraries = []) {
      if (!loader) throw new Error(`${root} holds no dynamic loader`);
      const further = ['usr/lib', ...privateLibraries].map((dir) => (dir[0] === '/' ? dir : join(root, dir)));
      const libraryPath = [...archDirs, ...further].join(':');
      return [loader, ['--library-path', libraryPath, join(root, relativeBinary), ...args]];
    },
  };
}
