// Runs after `npm pack`, and puts the checkout's own dependencies into the tarball. npm would otherwise choose their
// versions afresh at each install: it ignores a package's lock file and overrides, and from version 12 its shrinkwrap too.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

/** It is built for the host's own Node, and npm 12 runs no install script of a bundled package. */
const DRIVER = 'better-sqlite3';

const read = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const write = (folder, manifest) =>
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest, null, 2));

function bundle(stage) {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const { overrides, ...manifest } = read(stage);
  // An installed package is not built.
  for (const field of ['scripts', 'allowScripts', 'devDependencies']) delete manifest[field];
  const { 'ari-client': itsOwn, ...everywhere } = overrides;
  const replacements = { ...itsOwn, ...everywhere };
  for (const [path, { dev, optional, version }] of Object.entries(packages)) {
    if (!path || dev || path === `node_modules/${DRIVER}` || (optional && !existsSync(path))) continue;
    const own = read(path);
    if (own.version !== version) throw new Error(`${path} is not the locked version: run "npm ci"`);
    const copy = join(stage, path);
    cpSync(path, copy, { recursive: true, filter: (file) => file !== join(path, 'node_modules') });
    // Without the overrides, npm would call these dependencies invalid.
    const replaced = Object.keys(own.dependencies ?? {}).filter((name) => name in replacements);
    for (const name of replaced) own.dependencies[name] = '*';
    if (replaced.length > 0) write(copy, own);
  }
  for (const name of Object.keys(packages[`node_modules/${DRIVER}`].dependencies))
    manifest.dependencies[name] = packages[`node_modules/${name}`].version;
  write(stage, {
    ...manifest,
    bundleDependencies: Object.keys(manifest.dependencies).filter((name) => name !== DRIVER),
  });
}

const {
  npm_command: command,
  npm_config_dry_run: isDryRun,
  npm_config_pack_destination: folder = '.',
} = process.env;
if (command !== 'publish' && isDryRun !== 'true') {
  const { name, version } = read('.');
  const tarball = resolve(process.env.INIT_CWD ?? '.', folder, `${name}-${version}.tgz`);
  const scratch = mkdtempSync(join(tmpdir(), 'callreel-pack-'));
  try {
    execFileSync('tar', ['-xzf', tarball, '-C', scratch]);
    bundle(join(scratch, 'package'));
    execFileSync('tar', ['-czf', tarball, '-C', scratch, 'package']);
  } catch (error) {
    rmSync(tarball, { force: true });
    throw error;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
