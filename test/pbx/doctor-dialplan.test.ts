import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test } from '@jest/globals';
import { findAsterisk, labVersions } from '../lab/asterisk-install.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { until } from '../lab/wait.js';
import { Installation, type Visit, like } from './doctor-installation.js';

const DIALPLAN = `[shared](!)
exten => 9,1,Queue(sales,b(office^2^1))
[office](shared)
exten => 1,1,Dial(PJSIP/zoë\\;a) ; callreel: skip
 same => n,Dial(PJSIP/zoë\\;a)
exten => 2,1,ExecIf(1?Dial(PJSIP/a,,b(callreel-leg^s^1)))
 same => n,Dial(PJSIP/a,,b(own^s^1))
exten => 3,1,NoOp(callreel: skip)
 same => n,Dial(PJSIP/a)
[own]
exten => s,1,Gosub(callreel-leg,s,1)
 same => n,Return()
`;

const ENDPOINTS = `
[carrier]\ntype = endpoint
[by-address]\ntype = endpoint
[its-identify]\ntype = identify\nendpoint = by-address\nmatch = 127.0.0.2
[branch]\ntype = endpoint\noutbound_auth = account
[account]\ntype = auth\nusername = a\npassword = b
[phone]\ntype = endpoint\nauth = account
`;

describe.each(labVersions)('doctor, of the dialplan and trunks of Asterisk %i', (version) => {
  const installation = new Installation(version, { TRUNKS: 'carr*', PBX_LINKS: 'branch' });
  afterEach(() => installation.fix());

  async function findings(check: string, visit?: Visit) {
    const { ok, advice, faults, unchecked } = await installation.examine(visit);
    const own = (list: string[]) => list.filter((finding) => finding.startsWith(`${check}: `));
    expect(own(unchecked)).toEqual([]);
    return { ok: own(ok), advice: own(advice), faults: own(faults) };
  }

  async function load(dialplan: string): Promise<string> {
    const file = join(installation.pbx.etcDir, 'office.conf');
    writeFileSync(file, dialplan);
    installation.edit('extensions.conf', (text) => `${text}\n#include office.conf\n`);
    await installation.pbx.cli('dialplan reload');
    return file;
  }

  test('lists each loaded Dial and Queue that lacks the routines, until the edits are made and loaded', async () => {
    expect((await findings('dials')).ok).toEqual([]);
    const file = await load(DIALPLAN);
    expect(await findings('dials')).toEqual({
      ok: [],
      faults: [
        expect.stringContaining(
          `:\n  ${file}:5 (1@office priority 2)\n  ${file}:2 (9@office priority 1) -> `,
        ),
      ],
      advice: like(/lack B\(callreel-dial.*:\n.*:6 .*\n.*:7 \(2@office priority 2\) -> /),
    });

    await installation.app.run('dialplan', file, '--apply');
    expect((await findings('dials')).faults).toEqual(like(/9@office priority 1 -> .*dialplan reload/));
    await installation.pbx.cli('dialplan reload');
    expect(await findings('dials')).toEqual({ ok: like(/Checked: 4. Skipped: 2/), advice: [], faults: [] });
  });

  test('sees AEL, and says what it cannot see', async () => {
    const { pbx } = installation;
    await load(
      '[office]\nswitch => Realtime/a\nexten => 1,1,Dial(PJSIP/a,,B(callreel-dial^s^1)b(callreel-leg^s^1)${B})',
    );
    writeFileSync(join(pbx.etcDir, 'extensions.ael'), 'context ael { 1 => { Dial(PJSIP/a); } }\n');
    for (const name of ['res_ael_share', 'pbx_ael']) await pbx.cli(`module load ${name}.so`);
    expect(await findings('dials')).toEqual({
      ok: [],
      faults: like(/:\n {2}1@ael priority 1 -> /),
      advice: like(/from a variable.*\n.*office.conf:3 /, /Realtime in \[office\]/),
    });
  });

  test("finds no fault in Debian's sample AEL, until the site puts it to use", async () => {
    const { pbx } = installation;
    const sample = readFileSync(
      join((await findAsterisk(version)).tree, 'etc/asterisk/extensions.ael'),
      'utf8',
    );
    async function withAel(text: string) {
      writeFileSync(join(pbx.etcDir, 'extensions.ael'), text);
      for (const name of ['res_ael_share', 'pbx_ael']) await pbx.cli(`module load ${name}.so`);
      await pbx.cli('ael reload');
      return findings('dials');
    }
    await load('[office]\nexten => 1,1,NoOp()\n');
    expect(await withAel(sample)).toEqual({
      ok: [],
      faults: [],
      advice: like(/sample extensions.ael[^]*\[ael-trunkld\]/, /DUNDi in/),
    });

    const withTrunk = sample.replace('"Zap/g2"', '"IAX2/carrier"');
    const ownDial = 'context ael-own { 1 => Dial(PJSIP/a); 2 => &ael-std-exten-ael(a,PJSIP); }';
    const [fault] = (await withAel(`${withTrunk}\n${ownDial}\n`)).faults;
    for (const context of ['ael-trunkld', 'ael-own']) expect(fault).toContain(`@${context} `);
    expect(fault.includes('@ael-std-exten-ael ')).toBe(sample.includes('macro ael-std-exten-ael'));

    await load('[office]\nexten => 1,1,Set(OUTBOUND-TRUNK=IAX2/carrier)\n');
    expect((await withAel(sample)).faults).toEqual(like(/@ael-trunkld /));
  });

  test('holds the rules file against the rules in force, and those that a reload would bring', async () => {
    const { app, pbx } = installation;
    const RULES_FILE = join(pbx.dir, 'rules');
    const visit = { settings: { RULES_FILE } };
    writeFileSync(RULES_FILE, 'to=112 record=never\n');
    expect((await findings('rules', visit)).faults).toEqual(like(/line 1/));
    writeFileSync(RULES_FILE, 'to=112 beep=15\n');
    expect((await findings('rules', visit)).faults).toEqual(like(/applies other rules/));

    Object.assign(app.settings, visit.settings);
    await app.start();
    await until('serve to load the rules', async () => (await findings('rules')).faults.length === 0);
    await app.stop();
    expect((await findings('rules')).advice).toEqual(like(/older rules.*pbx-config/));
    await app.run('pbx-config', '--out', pbx.etcDir);
    await pbx.cli('dialplan reload');
    expect((await findings('rules')).ok).toEqual(like(/applies the 1 in/));
    expect((await findings('rules', { settings: { RULES_FILE: '' } })).faults).toEqual(like(/no rules file/));
    await pbx.cli('module unload app_chanspy.so');
    const { stdout } = await installation.run();
    await pbx.cli('module load app_chanspy.so');
    expect(stdout).toMatch(/^FAULT +.*app_chanspy.so/m);
  });

  test('knows the peers of IAX2', async () => {
    const { pbx } = installation;
    const peer = (name: string, host: string) =>
      `[${name}]\ntype = peer\nhost = ${host}\nusername = someone\n`;
    const peers = [peer('carrier', LOOPBACK), peer('fixed', LOOPBACK), peer('phone', 'dynamic')].join('');
    writeFileSync(
      join(pbx.etcDir, 'iax.conf'),
      `[general]\nbindport = ${await freePort()}\nbindaddr = ${LOOPBACK}\n${peers}`,
    );
    installation.edit('modules.conf', (text) => `${text}load = res_crypto.so\nload = chan_iax2.so\n`);
    await pbx.restart();
    expect(await findings('trunks')).toEqual({
      ok: [],
      faults: [],
      advice: like(/matches branch in/, /: fixed -> /),
    });
  });

  test('holds the trunks against the settings and the endpoints', async () => {
    expect((await findings('trunks')).faults).toEqual(
      like(
        /no endpoint matches carr\* in CALLREEL_TRUNKS/,
        /no endpoint matches branch in CALLREEL_PBX_LINKS/,
      ),
    );
    installation.edit('pjsip.conf', (text) => text + ENDPOINTS);
    await installation.pbx.restart();
    expect(await findings('trunks')).toEqual({
      ok: [],
      faults: [],
      advice: like(/look like trunks.*: by-address -> /),
    });
    expect(await findings('trunks', { settings: { TRUNKS: 'carrier,by-address', PBX_LINKS: '' } })).toEqual({
      ok: [],
      faults: like(
        /but CALLREEL_TRUNKS is carrier,by-address/,
        /loaded branch, but CALLREEL_PBX_LINKS is none/,
      ),
      advice: like(/look like trunks.*: branch -> /),
    });
    expect((await findings('trunks', { settings: { TRUNKS: '' } })).faults).toEqual(
      like(/TRUNKS is not set/),
    );
  });
});
