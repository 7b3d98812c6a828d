import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { afterEach, describe, expect, test } from '@jest/globals';
import { AgeKeys } from '../../src/recordings/encryption.js';
import { labVersions } from '../lab/asterisk-install.js';
import { fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';
import { query } from '../lab/postgres.js';
import { CHECKOUT } from '../package/runtime.js';
import { postgres, s3, useServers } from '../store/servers.js';
import { Installation, including, like } from './doctor-installation.js';

const NOBODY = 65_534;
const isRoot = process.getuid() === 0;
if (!isRoot) process.stderr.write('\nNOT TESTED: doctor as a second user. Only root can become one.\n\n');

/** Root without these is held to a file's mode like anyone else. */
const WITHOUT_PRIVILEGE = isRoot ? ['setpriv', '--bounding-set=-dac_override,-dac_read_search'] : [];

/** Runs a command with a file system of its own at `folder`, as a container would. */
const mounting = (type: string, folder: string, andThen = 'true') => [
  ...['unshare', ...(isRoot ? [] : ['--map-root-user']), '--mount', '--ipc', 'sh', '-c'],
  ...[`mount -t ${type} none "$0" && ${andThen} && exec "$@"`, folder],
];

/** Another user may not be able to read the checkout, nor a Node in root's home. Returns the copy's command. */
function copyForEveryone(folder: string): string[] {
  const run = (file: string, ...args: string[]) =>
    execFileSync(file, args, { cwd: CHECKOUT, encoding: 'utf8' });
  const { packages } = JSON.parse(readFileSync(join(CHECKOUT, 'package-lock.json'), 'utf8'));
  const needed = Object.keys(packages).filter(
    (path) => path && !packages[path].dev && existsSync(join(CHECKOUT, path)),
  );
  const outermost = needed.filter((path) => !needed.some((other) => path.startsWith(`${other}/`)));
  mkdirSync(folder);
  run('cp', '-r', '--parents', 'package.json', 'dist', 'asterisk-conf', ...outermost, folder);
  run('cp', process.execPath, join(folder, 'node'));
  run('chmod', '-R', 'a+rX', folder);
  return [join(folder, 'node'), join(folder, 'dist/cli/main.js')];
}

describe('doctor, on a broken host', () => {
  const installation = new Installation(labVersions[0]);
  useServers(async () => {});
  afterEach(() => installation.fix());

  test("names Asterisk's wrong clock", async () => {
    const { libraryDir } = await fetchDebian({ packages: PACKAGES.faketime });
    const preload = `LD_PRELOAD=${libraryDir}/faketime/libfaketimeMT.so.1`;
    await installation.restartUnder(['env', preload, 'FAKETIME=+60', 'FAKETIME_DONT_FAKE_MONOTONIC=1']);
    expect((await installation.examine()).faults).toEqual(
      like(/^clock: .* (59|60)\.\d s ahead of ours.*NTP/),
    );
  });

  test('names a spool that Asterisk does not see, and one that is full', async () => {
    const spool = installation.app.settings.SPOOL_DIR;
    const elsewhere = await installation.examine({ under: mounting('tmpfs -o size=1g', spool) });
    expect(elsewhere.faults).toEqual(like(/^spool: Asterisk does not see our file/));
    expect(elsewhere.advice).toEqual(including(/^disk: .*callreel has 1.07 GB free/));

    const fill = 'head -c 65536 /dev/zero > "$0/filler"';
    const full = await installation.examine({ under: mounting('tmpfs -o size=64k', spool, fill) });
    expect(full.faults).toEqual(including(/^disk: .*callreel has 0.00 GB free.*CALLREEL_SPOOL_DIR/));
    const crowded = await installation.examine({ under: mounting('tmpfs -o nr_inodes=100', spool) });
    expect(crowded.faults).toEqual(including(/^disk: .*room for only \d\d more files/));
  });

  test('names a spool with no hard links', async () => {
    // The one such file system that every kernel has.
    const { faults } = await installation.examine({
      under: mounting('mqueue', installation.app.settings.SPOOL_DIR),
    });
    expect(faults).toEqual(including(/^spool: .*takes no hard links/));
  });

  test('names a tone that Asterisk may not read, and a spool in which it may not write', async () => {
    const [tone, spool] = [
      join(installation.pbx.etcDir, 'callreel-tones/paused.sln'),
      installation.app.settings.SPOOL_DIR,
    ];
    await installation.restartUnder(WITHOUT_PRIVILEGE);
    chmodSync(tone, 0);
    chmodSync(spool, 0o500);
    const { faults } = await installation
      .examine({ under: isRoot ? [] : ['unshare', '--map-root-user'] })
      .finally(() => {
        chmodSync(tone, 0o644);
        chmodSync(spool, 0o755);
      });
    expect(faults).toEqual(like(/^tones: .*: paused.sln -> .*chmod/, /^spool: Asterisk cannot create files/));
  });

  test('passes a PostgreSQL and a bucket, and names one that is read-only and one that is missing', async () => {
    const settings = {
      DATABASE_URL: await postgres.createDatabase(),
      ...s3.settings(await s3.createBucket()),
    };
    const healthy = await installation.examine({ settings });
    expect(healthy.faults).toEqual([]);
    expect(healthy.advice).toEqual(including(/^database: PostgreSQL has schema 0/));
    expect(healthy.ok).toEqual(including(/^storage: wrote, read and removed/));

    const name = new URL(settings.DATABASE_URL).pathname.slice(1);
    await query(settings.DATABASE_URL, `alter database ${name} set default_transaction_read_only = on`);
    const { faults } = await installation.examine({
      settings: { ...settings, STORAGE_URL: 's3://no-such-bucket' },
    });
    expect(faults).toEqual(like(/^database: .*read-only/, /^storage: .*Create the bucket/));
  });

  test('names a broken lame, a newer database, an unusable folder and bad keys', async () => {
    const dir = join(installation.pbx.dir, 'broken');
    mkdirSync(join(dir, 'keys'), { recursive: true });
    writeFileSync(join(dir, 'lame'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
    writeFileSync(join(dir, 'keys/signing.pem'), 'torn');
    new Sqlite(join(dir, 'callreel.db'))
      .exec(
        'create table migrations as with n(version) as (select 1 union select version + 1 from n limit 99) select * from n',
      )
      .close();
    await new AgeKeys(join(dir, 'keys')).generate();
    const AGE_RECIPIENTS = await new AgeKeys(join(dir, 'elsewhere')).generate();
    const settings = { DATA_DIR: dir, STORAGE_URL: `file://${dir}/lame`, AGE_RECIPIENTS };
    const { faults, stdout } = await installation.examine({
      settings,
      env: { PATH: dir },
      args: ['--test-call'],
    });
    expect(faults).toEqual(
      like(
        /^encoder: .*lame cannot/,
        /schema 99/,
        /^storage: .*ENOTDIR/,
        /Ed25519/,
        /no secret key/,
        /Start "callreel serve"/,
      ),
    );
    expect(stdout).not.toContain('AGE-SECRET');
  });

  (isRoot ? test : test.skip)(
    "names another user's files that we could not delete, until the remedy is applied",
    async () => {
      const spool = installation.app.settings.SPOOL_DIR;
      const DATA_DIR = join(installation.pbx.dir, 'nobody');
      mkdirSync(DATA_DIR);
      chownSync(DATA_DIR, NOBODY, NOBODY);
      chmodSync(installation.pbx.dir, 0o755);
      rmSync(spool, { recursive: true });
      mkdirSync(spool);
      chownSync(spool, 0, NOBODY);
      chmodSync(spool, 0o2770);
      const visit = {
        settings: { DATA_DIR },
        program: copyForEveryone(join(installation.pbx.dir, 'program')),
        under: ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'],
      };
      expect((await installation.examine(visit)).faults).toEqual(
        like(/^spool: .*mode 644.*nor delete its audio.*umask 007/),
      );
      expect(readdirSync(spool)).toEqual([]);

      await installation.restartUnder(['sh', '-c', 'umask 007 && exec "$@"', 'sh']);
      // A folder that keeps this user out keeps its passwords private too.
      chmodSync(installation.pbx.etcDir, 0o750);
      expect((await installation.examine(visit)).faults).toEqual([]);
    },
  );
});
