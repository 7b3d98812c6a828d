import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { fetchDebian, hostSystem } from './debian.js';

const run = promisify(execFile);

const DEBIAN_SUITES: Record<number, string> = { 22: 'sid', 16: 'bullseye' };
const PACKAGES = ['asterisk', 'asterisk-modules', 'asterisk-core-sounds-en-wav'];

export const labVersions: number[] = process.env.CALLREEL_LAB_VERSIONS?.match(/\d+/g)?.map(Number) ?? [
  22, 16,
];

export interface Program {
  command(args: string[]): [string, string[]];
}

export interface AsteriskInstall extends Program {
  /** The major version found, which on a host with a single Asterisk need not be the one asked for. */
  version: number;
  modulesDir: string;
  dataDir: string;
  speechDir: string;
  /** The folder that holds all of it, unless it is the system's own. */
  tree?: string;
}

const installs = new Map<number, Promise<AsteriskInstall>>();

export function findAsterisk(version: number): Promise<AsteriskInstall> {
  if (!installs.has(version)) installs.set(version, locate(version));
  return installs.get(version);
}

export async function findSipp(): Promise<Program> {
  const tree = await fetchDebian({ packages: ['sip-tester'] });
  return { command: (args) => tree.command('usr/bin/sipp', args) };
}

async function locate(version: number): Promise<AsteriskInstall> {
  const installed = process.env.CALLREEL_LAB_ASTERISK;
  try {
    if (installed) return await inspect(resolve(dirname(installed), '..'), (args) => [installed, args]);
    const tree = await fetchDebian({ suite: await suiteFor(version), packages: PACKAGES });
    const found = await inspect(join(tree.root, 'usr'), (args) => tree.command('usr/sbin/asterisk', args));
    return { ...found, tree: tree.root };
  } catch (cause) {
    throw new Error(
      `The lab found no Asterisk ${version}: ${cause.message.trim()}\n` +
        'Run on Debian or Ubuntu with a working apt mirror, or install Asterisk with its English WAV sounds ' +
        'and set CALLREEL_LAB_ASTERISK to the program, such as /usr/sbin/asterisk.',
      { cause },
    );
  }
}

/** Undefined is the host's own suite. Only a Debian mirror offers a choice of versions. */
async function suiteFor(version: number): Promise<string | undefined> {
  const host = hostSystem();
  if (host.id !== 'debian' || host.suite === DEBIAN_SUITES[version]) return undefined;
  if (version in DEBIAN_SUITES) return DEBIAN_SUITES[version];
  const { stdout } = await run('apt-cache', ['madison', 'asterisk']);
  if (new RegExp(`\\| *(\\d+:)?${version}\\.`).test(stdout)) return undefined;
  throw new Error(`Debian has versions ${Object.keys(DEBIAN_SUITES).join(' and ')} only.`);
}

async function inspect(prefix: string, command: Program['command']): Promise<AsteriskInstall> {
  const { stdout } = await run(...command(['-V']));
  const archDirs = readdirSync(join(prefix, 'lib')).filter((name) => name.includes('-linux-'));
  const modulesDirs = ['lib', 'lib64', ...archDirs.map((name) => `lib/${name}`)].map((dir) =>
    join(prefix, dir, 'asterisk/modules'),
  );
  const dataDir = firstHolding('documentation', [join(prefix, 'share/asterisk'), '/var/lib/asterisk']);
  const speechDirs = ['en_US_f_Allison', 'en'].map((voice) => join(dataDir, 'sounds', voice));
  return {
    command,
    version: Number(/\d+/.exec(stdout)?.[0]),
    modulesDir: firstHolding('chan_pjsip.so', modulesDirs),
    dataDir,
    speechDir: firstHolding('digits/1.wav', speechDirs),
  };
}

function firstHolding(entry: string, dirs: string[]): string {
  const found = dirs.find((dir) => existsSync(join(dir, entry)));
  if (!found) throw new Error(`${entry} is in none of ${dirs.join(', ')}.`);
  return found;
}
