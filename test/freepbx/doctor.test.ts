import { appendFileSync, chmodSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { until } from '../lab/wait.js';
import { Installation, including, like } from '../pbx/doctor-installation.js';
import { FreePbx, RECORDING_CHECK, check, trunkGlobals } from './stand-in.js';

/** More than the doctor asks about at once. */
const EXTENSIONS = Array.from({ length: 450 }, (_, index) => `exten => ${101 + index},1,NoOp()\n`).join('');
const route = (policy: string) =>
  `[ext-local]\n${EXTENSIONS}[ext-did]\nexten => 5000,1,${check('in', '5000', policy)}\n same => n,Answer()\n same => n,Wait(60)\n`;

describe.each(labVersions)('doctor, on a stand-in for FreePBX with Asterisk %i', (version) => {
  const installation = new Installation(version);
  const etc = (name: string) => join(installation.pbx.etcDir, name);
  let freePbx: FreePbx;

  beforeAll(() => {
    freePbx = new FreePbx(installation.pbx.etcDir);
    writeFileSync(etc('extensions_custom.conf'), '#include extensions_callreel.conf');
    const main = readFileSync(etc('extensions.conf'), 'utf8');
    writeFileSync(
      etc('extensions.conf'),
      main.replace('#include', '#include extensions_additional.conf\n$&'),
    );
    for (const name of ['extensions', 'features', 'http', 'ari'].map((each) => `${each}.conf`)) {
      renameSync(etc(name), join(installation.pbx.dir, name));
      symlinkSync(join(installation.pbx.dir, name), etc(name));
    }
  });

  async function load(dialplan: string) {
    writeFileSync(etc('extensions_additional.conf'), dialplan);
    await installation.pbx.cli('dialplan reload');
  }

  async function examine() {
    const findings = await installation.examine();
    const remedies = [...findings.faults, ...findings.advice].map((finding) => finding.split(' -> ')[1]);
    expect(remedies.filter((remedy) => /\.conf\b|pbx-config/.test(remedy))).toEqual([]);
    return findings;
  }

  test('is quiet if Never is set everywhere, though AMI will not show the files', async () => {
    await load(RECORDING_CHECK + route('never'));
    await expect(installation.pbx.ami('GetConfig', { Filename: 'extensions.conf' })).rejects.toThrow();
    expect(await examine()).toMatchObject({ faults: [], unchecked: [], ok: including(/no setting starts/) });
  });

  test("finds Force on a route and on an extension, and FreePBX's running recorder", async () => {
    await load(RECORDING_CHECK + route('force'));
    for (const command of [
      'database put AMPUSER 101/recording/in/external yes',
      'database put AMPUSER 102/recording/ondemand enabled',
      'channel originate Local/5000@ext-did application Wait 60',
    ])
      await installation.pbx.cli(command);
    await until('the recorder', () => /Executing.*ext-did.*Wait/.test(installation.pbx.log()));
    const { faults } = await examine();
    await installation.pbx.cli('channel request hangup all');
    expect(faults).toEqual(
      like(
        /^live-recorders: FreePBX's own recorder runs on Local\/5000/,
        /Force or Yes for 5000 in \[ext-did\].*callreel freepbx install/,
        /Force or Yes for the extensions 101 /,
        /feature code at the extensions 102 /,
      ),
    );
  });

  test('is quiet with the module, whatever the settings, but for a recorder in a custom context', async () => {
    await freePbx.run('install');
    const dialplan = (await freePbx.reload(RECORDING_CHECK + route('force'))).replace('(+)', '');
    await load(dialplan);
    expect(await examine()).toMatchObject({
      faults: [],
      unchecked: [],
      ok: including(/settings drive callreel/),
    });
    await load(`${dialplan}[mine-custom]\nexten => 1,1,MixMonitor(a.wav)`);
    expect((await examine()).faults).toEqual(like(/\[mine-custom\] runs MixMonitor/));
    await load(dialplan);
  });

  test("with the module, names what callreel does not honour, and takes FreePBX's trunks", async () => {
    await installation.pbx.cli('database put AMPUSER 550/recording/out/internal force');
    freePbx.state.globals = { MIXMON_POST: '/bin/upload', ...trunkGlobals('carrier', 'SIP/old') };
    await load((await freePbx.reload(RECORDING_CHECK + route('force'))).replace('(+)', ''));
    const { advice } = await examine();
    expect(advice.filter((finding) => finding.startsWith('freepbx:'))).toEqual(
      like(
        /Post Call Recording Script/,
        /internal calls .* extensions 550 ->/,
        /on-demand .* extensions 102 ->/,
      ),
    );
    expect(await installation.pbx.cli('dialplan show globals')).toMatch(/CALLREEL_TRUNKS=carrier\|old$/m);
  });

  test('names the ## code, an open ARI and files that anyone can read', async () => {
    installation.edit('features.conf', (text) => text.replace('blindxfer = *1', 'blindxfer = ##'));
    installation.edit('http.conf', (text) => `${text}\n[general](+)\nbindaddr = ::\n`);
    await installation.pbx.cli('module reload features');
    for (const path of ['..', '.', '../spool', '../spool/callreel', 'ari_callreel.conf'])
      chmodSync(etc(path), 0o775);
    const { faults, advice } = await examine();
    chmodSync(etc('..'), 0o700);
    // Asterisk never loads that address.
    await installation.fix();
    expect(faults).toEqual(
      like(/blindxfer \(##\).*Feature Codes/, /^modes: .*raw audio/, /^modes: .*a password in .*ari_/),
    );
    expect(advice).toEqual(including(/^ari-address: ARI answers on ::.*HTTP Bind Address/));
  });

  test('a dialplan that it cannot read in full is a fault', async () => {
    appendFileSync(etc('extensions_additional.conf'), '#exec /bin/true\n');
    expect((await examine()).faults).toEqual(
      like(/^feature-codes: a leak cannot be ruled out: .*#exec/, /^recorders: a leak cannot be ruled out/),
    );
  });
});
