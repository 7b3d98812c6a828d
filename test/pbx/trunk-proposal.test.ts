import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { findTrunks } from '../../src/asterisk/find-trunks.js';
import { loadSettings } from '../../src/settings/settings.js';
import { findAsterisk, labVersions } from '../lab/asterisk-install.js';
import { Pbx } from '../lab/pbx.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { runCommand } from '../store/service.js';

const LONG = 'a-carrier-with-a-name-that-is-too-long-for-the-console-to-show';

const pjsip = (port: number) => `
[by-address]\ntype = endpoint\ncallerid = <5550100>
[its-identify]\ntype = identify\nendpoint = by-address\nmatch = 127.0.0.2
[${LONG}]\ntype = endpoint\noutbound_auth = account
[account]\ntype = auth\nusername = a\npassword = b
[by-line]\ntype = endpoint
[signup]\ntype = registration\nline = yes\nendpoint = by-line
server_uri = sip:${LOOPBACK}:${port}\nclient_uri = sip:a@${LOOPBACK}
`;

const peers = (prefix: string, port: number) => `
[${prefix}-carrier]\ntype = peer\nhost = ${LOOPBACK}\nport = ${port}\nusername = someone
[${prefix}-phone]\ntype = friend\nhost = dynamic
`;

describe.each(labVersions)('proposing the trunks of a running Asterisk %i', (version) => {
  let pbx: Pbx, withAsterisk: string[], expected: string[];
  const SETTINGS = { ARI_PASSWORD: 'a', AMI_PASSWORD: 'b' };

  beforeAll(async () => {
    pbx = await Pbx.create({ version });
    const [nobody, iaxPort, sipPort] = [await freePort(), await freePort(), await freePort()];
    const hasSip = existsSync(join(pbx.modulesDir, 'chan_sip.so'));
    const modules = [
      'res_crypto',
      'chan_iax2',
      'res_pjsip_outbound_registration',
      ...(hasSip ? ['chan_sip'] : []),
    ];
    await pbx.start({
      endpoints: [
        { name: 'phone', password: 'a' },
        { name: 'guided', password: 'b', options: { outbound_auth: 'guided' } },
      ],
      files: {
        'modules.conf': modules.map((name) => `load = ${name}.so\n`).join(''),
        'pjsip.conf': pjsip(nobody),
        'iax.conf': `[general]\nbindport = ${iaxPort}\nbindaddr = ${LOOPBACK}\n${peers('iax', nobody)}`,
        'sip.conf': `[general]\nudpbindaddr = ${LOOPBACK}:${sipPort}\n${peers('sip', nobody)}`,
      },
    });
    expected = [
      `${LONG.slice(0, 51)}*`,
      'by-address',
      'by-line',
      ...(hasSip ? ['sip-carrier'] : []),
      'iax-carrier',
    ];
    const command = (await findAsterisk(version)).command(['-C', join(pbx.etcDir, 'asterisk.conf')]);
    writeFileSync(join(pbx.dir, 'asterisk'), `#!/bin/sh\nexec ${command.flat().join(' ')} "$@"\n`, {
      mode: 0o755,
    });
    withAsterisk = ['env', `PATH=${pbx.dir}`];
  }, 600_000);
  afterAll(() => pbx?.stop());

  test('init writes them into the settings, to be checked', async () => {
    const file = join(pbx.dir, 'callreel.env');
    const { stdout } = await runCommand(['init', file], {}, withAsterisk);
    expect(loadSettings(file, {}).trunks).toEqual(expected);
    expect(stdout).toMatch(/Check the trunks[^]*fixed address[^]*callreel dialplan/);
  });

  test('pbx-config writes nothing without them, and prints a line to paste', async () => {
    const { status, stderr } = await runCommand(
      ['pbx-config', '--out', pbx.etcDir, '--apply'],
      SETTINGS,
      withAsterisk,
    );
    expect([status, existsSync(join(pbx.etcDir, 'extensions_callreel.conf'))]).toEqual([2, false]);
    expect(stderr).toContain(`CALLREEL_TRUNKS=${expected.join()}\n`);
    expect(stderr).toMatch(/fixed address[^]*CALLREEL_PBX_LINKS/);
  });

  test('both say so if Asterisk is down', async () => {
    await pbx.kill();
    const file = join(pbx.dir, 'second.env');
    expect((await runCommand(['init', file], {}, withAsterisk)).stdout).toContain('could not be asked');
    expect(readFileSync(file, 'utf8')).toContain('\n#CALLREEL_TRUNKS=\n');
    expect(await runCommand(['pbx-config', '--out', pbx.etcDir], SETTINGS, withAsterisk)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/TRUNKS is not set[^]*could not be asked/),
    });
  });
});

// DAHDI needs a card, so this console follows the formats in chan_dahdi.c.
test('DAHDI lines are proposed as they are dialled and as their channels are named', () => {
  const channels = [
    { number: 1, span: 1, signalling: 'ISDN PRI', group: 0 },
    { number: 2, span: 1, signalling: 'ISDN PRI', group: 0 },
    { number: 32, span: 2, signalling: 'FXS Kewlstart', group: 63 },
    { number: 33, span: 2, signalling: 'FXO Kewlstart', group: 5 },
  ];
  const cli = (command: string) => {
    const wanted = Number(command.split(' ').at(-1));
    const one = command.startsWith('dahdi show channel ') && channels.find(({ number }) => number === wanted);
    if (one) return `Channel: ${one.number}\nSpan: ${one.span}\nSignalling Type: ${one.signalling}\n`;
    if (!command.startsWith('dahdi show channels')) return `No such command '${command}'`;
    const rows = channels.filter(({ group }) => Number.isNaN(wanted) || group === wanted);
    return ['Chan', 'pseudo', ...rows.map(({ number }) => number)]
      .map((name) => `${`${name}`.padStart(7)} \n`)
      .join('');
  };
  expect(findTrunks(cli).join()).toBe('i1,32,g0,G0,r0,R0,g63,G63,r63,R63');
});
