import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { cp, mkdir, readdir } from 'node:fs/promises';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { labCache } from '../lab/debian.js';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

const SQLITE = join(CHECKOUT, 'node_modules/better-sqlite3');
const ADDON = 'build/Release/better_sqlite3.node';
const sqliteVersion: string = JSON.parse(readFileSync(join(SQLITE, 'package.json'), 'utf8')).version;

/** A Node, and the environment in which npm installs for it. */
export interface Runtime {
  node: string;
  env: NodeJS.ProcessEnv;
}

export async function run([file, ...args]: string[], cwd: string, env = process.env): Promise<string> {
  try {
    return (await promisify(execFile)(file, args, { cwd, env, maxBuffer: 2 ** 24 })).stdout.trim();
  } catch (cause) {
    throw new Error(`${cause.message}${cause.stdout ?? ''}`, { cause });
  }
}

/**
 * This Node, or another version from the npm registry. better-sqlite3 takes minutes to compile, so its installer
 * is handed a binary in `folder`, as it would be by its own download.
 */
export async function prepareRuntime(folder: string, version?: string): Promise<Runtime> {
  const { node, sqlite } = version ? await otherNode(version) : { node: process.execPath, sqlite: SQLITE };
  const abi = await run([node, '-p', 'process.versions.modules'], folder);
  const name = `better-sqlite3-v${sqliteVersion}-node-v${abi}-${process.platform}-${process.arch}.tar.gz`;
  await run(['tar', '-czf', join(folder, name), ADDON], sqlite);
  return { node, env: { ...envOf(node), npm_config_better_sqlite3_local_prebuilds: folder } };
}

/** Without what `npm test` exports about the checkout, which would steer a nested npm back to it, or silence it. */
function envOf(node: string): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package_|lifecycle_|config_local_prefix|config_loglevel)/.test(name),
  );
  const path = process.env.PATH.split(delimiter).filter((dir) => !dir.includes('node_modules'));
  return { ...Object.fromEntries(kept), PATH: [dirname(node), ...path].join(delimiter) };
}

async function otherNode(version: string): Promise<{ node: string; sqlite: string }> {
  const home = join(labCache(), `node-${version}-${process.arch}-sqlite-${sqliteVersion}`);
  const [node, sqlite] = [join(home, 'bin/node'), join(home, 'better-sqlite3')];
  if (existsSync(join(sqlite, ADDON))) return { node, sqlite };

  await mkdir(home, { recursive: true });
  const tarball = await run(['npm', 'pack', '--silent', `node-linux-${process.arch}@${version}`], home);
  await run(['tar', '-xzf', tarball, '--strip-components=1'], home);
  for (const name of await readdir(SQLITE)) {
    if (name !== 'build') await cp(join(SQLITE, name), join(sqlite, name), { recursive: true });
  }
  // The package ships its headers. Unoptimised, SQLite compiles in a fraction of the time.
  const env = { ...envOf(node), npm_config_nodedir: home, CFLAGS: '-O0', CXXFLAGS: '-O0' };
  await run(['npm', 'run', 'build-release'], sqlite, env);
  return { node, sqlite };
}
