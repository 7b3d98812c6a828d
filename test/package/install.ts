import { existsSync } from 'node:fs';
import { cp, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CHECKOUT, run, type Runtime } from './runtime.js';

export const SOURCES = { tarball, git };

/** Of the build that is there. */
async function tarball(folder: string, { env }: Runtime): Promise<string> {
  const pack = ['npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', folder];
  return join(folder, (await run(pack, CHECKOUT, env)).split('\n').at(-1));
}

/** A repository of the working tree, so that what is not yet committed is tested too. It holds no build. */
async function git(folder: string): Promise<string> {
  const repository = join(folder, 'repository');
  const listing = await run(['git', 'ls-files', '-z', '-co', '--exclude-standard'], CHECKOUT);
  const files = listing.split('\0').filter((file) => file && existsSync(join(CHECKOUT, file)));
  await Promise.all(files.map((file) => cp(join(CHECKOUT, file), join(repository, file))));
  const author = ['-c', 'user.name=lab', '-c', 'user.email=lab@example.com', '-c', 'commit.gpgsign=false'];
  for (const step of [['init'], ['add', '.'], ['commit', '-m', 'All']]) {
    await run(['git', ...author, ...step], repository);
  }
  return `git+${pathToFileURL(repository)}`;
}

/** Makes `project` a new project that depends on callreel. */
export async function install(project: string, spec: string, { env }: Runtime): Promise<void> {
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  await run(['npm', 'install', '--prefer-offline', '--no-audit', spec], project, env);
}
