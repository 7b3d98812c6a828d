import { cpSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { findAsterisk, labVersions } from '../lab/asterisk-install.js';
import { Callreel } from '../lab/callreel.js';
import { Pbx } from '../lab/pbx.js';
import { runCommand } from '../store/service.js';

const STOCK = ['ari', 'extensions', 'features', 'http', 'manager', 'musiconhold'].map(
  (name) => `${name}.conf`,
);

describe.each(labVersions)("pbx-config --apply, on Debian's own files for Asterisk %i", (version) => {
  let pbx: Pbx, app: Callreel, withAsterisk: string[];
  const read = (name: string) => readFileSync(join(pbx.etcDir, name), 'latin1');
  const apply = () => runCommand(['pbx-config', '--out', pbx.etcDir, '--apply'], app.settings, withAsterisk);

  beforeAll(async () => {
    pbx = await Pbx.create({ version });
    app = await Callreel.beside(pbx, { TRUNKS: 'none' });
    await pbx.start();
    const install = await findAsterisk(version);
    for (const name of [...STOCK, 'manager.d'])
      cpSync(join(install.tree ?? '/', 'etc/asterisk', name), join(pbx.etcDir, name), { recursive: true });
    // Only the ports differ from Debian's.
    writeFileSync(
      join(pbx.etcDir, 'http.conf'),
      read('http.conf').replace(';bindport=8088', `bindport=${pbx.httpPort}`),
    );
    writeFileSync(
      join(pbx.etcDir, 'manager.conf'),
      read('manager.conf').replace('port = 5038', `port = ${pbx.amiPort}`),
    );
    await pbx.restart();
    const script = `#!/bin/sh\nexec ${install.command([]).flat().join(' ')} "$@"\n`;
    writeFileSync(join(pbx.dir, 'asterisk'), script, { mode: 0o755 });
    withAsterisk = ['env', `PATH=${pbx.dir}:${process.env.PATH}`];
  }, 600_000);
  afterAll(async () => {
    await app?.stop();
    await pbx?.stop();
  });

  test('is all that serve needs, keeps backups, and changes nothing the second time', async () => {
    const before = STOCK.map(read);
    const { status, stdout } = await apply();
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(
        /http.conf, with a backup in .*\n.*\n {2}enabled = yes\n {2}bindaddr = 127.0.0.1\n[^]*Asked Asterisk to reload/,
      ),
    ]);
    const backups = () =>
      readdirSync(pbx.etcDir)
        .filter((name) => /^\w.*\.before-callreel-/.test(name))
        .sort();
    expect(backups().map(read)).toEqual(before);
    await app.start();
    expect((await runCommand(['doctor'], app.settings)).stdout).toMatch(
      /^FAULT +dials: .*\n.*extensions.conf:\d+ /m,
    );
    await app.run('dialplan', join(pbx.etcDir, 'extensions.conf'), '--apply');
    await pbx.cli('dialplan reload');
    expect((await app.run('doctor', '--test-call')).stdout).toMatch(/^Faults: 0\. .* Not checked: 0\.$/m);

    const after = STOCK.map(read);
    expect((await apply()).stdout).toContain('need no change');
    expect([STOCK.map(read), backups().length]).toEqual([after, STOCK.length]);
  });

  test('says so when it has not reloaded, and when its lines would have no effect', async () => {
    withAsterisk = ['env', 'PATH='];
    expect((await apply()).stdout).toContain('Asterisk was NOT reloaded');
    writeFileSync(join(pbx.etcDir, 'extensions.conf'), '[default]\r\n;-- never closed');
    expect(await apply()).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('ends inside a ";--" comment'),
    });
  });
});
