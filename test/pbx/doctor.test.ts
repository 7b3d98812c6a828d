import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test } from '@jest/globals';
import { losesVoices } from '../../src/calls/model/asterisk-version.js';
import { checkVersion } from '../../src/doctor/access.js';
import { labVersions } from '../lab/asterisk-install.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { Proxy } from '../lab/proxy.js';
import { until } from '../lab/wait.js';
import { Installation, including, like } from './doctor-installation.js';

describe('doctor', () => {
  const installation = new Installation(labVersions[0]);
  const append = (name: string, lines: string) => installation.edit(name, (text) => `${text}\n${lines}\n`);
  const replace = (name: string, from: string | RegExp, to: string) =>
    installation.edit(name, (text) => text.replace(from, to));
  afterEach(() => installation.fix());

  test('passes a fresh install with the default # key, advises, and makes nothing', async () => {
    replace('features.conf', 'blindxfer = *1', '');
    await installation.pbx.cli('module reload features');
    const { code, stdout } = await installation.run({ env: { PATH: '' } });
    expect(stdout).toMatch(/^Faults: 0\. Advice: \d+\. Not checked: 0\.$/m);
    expect(stdout.match(/^advice.*\n +-> .*/gm)).toEqual(
      including(/res_agi.so/, /blindxfer \(#\)/, /= pjsip_only/, /npm encoder/, /serve is not running/),
    );
    expect(code).toBe(0);
    expect(existsSync(installation.app.settings.DATA_DIR)).toBe(false);
    expect(readdirSync(installation.app.settings.SPOOL_DIR)).toEqual([]);
    expect(installation.pbx.complaints()).toEqual([]);
  });

  test('exits 2 for a wrong setting', async () => {
    const { code, stderr } = await installation.run({ settings: { PAUSE_KEYS: 'x' } });
    expect([code, stderr]).toEqual([2, expect.stringMatching(/^CALLREEL_PAUSE_KEYS must be/)]);
  });

  test('names wrong passwords, and what they kept it from checking', async () => {
    const settings = { ARI_PASSWORD: 'not-it', AMI_PASSWORD: 'not-it' };
    const { faults, unchecked } = await installation.examine({ settings, args: ['--test-call'] });
    expect(faults).toEqual(
      like(/^ari: .*CALLREEL_ARI_PASSWORD/, /^ami: .*CALLREEL_AMI_PASSWORD/, /no call was placed/),
    );
    expect(unchecked).toEqual(including(/^modules: .*first: ami/, /^logging: .*first: ari/, /^spool/));
  });

  test('names missing privileges', async () => {
    replace('ari_callreel.conf', 'read_only = no', 'read_only = yes');
    replace('manager_callreel.conf', 'write = call,system', 'write = call');
    await installation.pbx.restart();
    expect((await installation.examine()).faults).toEqual(
      like(/read-only.*read_only = no/, /lacks the system privilege/),
    );
  });

  test('names servers that are down or frozen', async () => {
    const closed = `${LOOPBACK}:${await freePort()}`;
    const settings = {
      ARI_URL: `http://${closed}`,
      DATABASE_URL: `postgres://callreel:hush-hush@${closed}/calls`,
      STORAGE_URL: 's3://calls',
      S3_ENDPOINT: `http://${closed}`,
      S3_ACCESS_KEY: 'access',
      S3_SECRET_KEY: 'hush-hush',
    };
    process.kill(installation.pbx.pid, 'SIGSTOP');
    const { faults } = await installation
      .examine({ settings })
      .finally(() => process.kill(installation.pbx.pid, 'SIGCONT'));
    expect(faults).toEqual(
      like(
        /^ari: .*ECONNREFUSED/,
        /^ami: .*no answer/,
        /^database: .*ECONNREFUSED/,
        /^storage: .*ECONNREFUSED/,
      ),
    );
  });

  test('names each missing module', async () => {
    for (const name of ['func_sha1', 'app_mixmonitor', 'res_ari_asterisk'])
      await installation.pbx.cli(`module unload ${name}.so`);
    const { faults } = await installation.examine();
    await installation.pbx.restart();
    expect(faults).toEqual(
      like(
        /module load app_mixmonitor.so/,
        /module load func_sha1.so/,
        /^logging: a leak cannot .*res_ari_asterisk/,
      ),
    );
  });

  test('names files that are not included', async () => {
    for (const name of ['extensions', 'features']) replace(`${name}.conf`, '#include', ';');
    await installation.pbx.cli('dialplan reload');
    // These two are still loaded, until the next reload.
    for (const name of ['ari', 'manager']) replace(`${name}.conf`, '#include', ';');
    expect((await installation.examine()).faults).toEqual(
      like(
        ...['extensions', 'ari', 'features', 'manager'].map((name) =>
          RegExp(`#include ${name}_callreel.conf`),
        ),
      ),
    );
  });

  test('names files from other settings or another release, and a spoilt tone', async () => {
    replace('extensions_callreel.conf', /cr_report=\w+/, 'cr_report=older');
    await installation.pbx.cli('dialplan reload');
    replace('musiconhold.conf', '#include', ';');
    installation.edit('callreel-tones/paused.sln', () => '');
    const { faults } = await installation.examine({
      settings: { PAUSE_KEYS: '#5', SPOOL_DIR: join(installation.pbx.dir, 'none') },
    });
    expect(faults).toEqual(
      like(
        /has #1, but CALLREEL_PAUSE_KEYS is #5.*pbx-config --out \S+\/etc"/,
        /but CALLREEL_SPOOL_DIR is/,
        /another release/,
        /features_callreel.conf differs .* in callreel_pause, callreel_toggle, callreel_ignore_pause/,
        /#include musiconhold_callreel.conf/,
        /^tones: .*: paused.sln ->/,
        /^spool: .*does not exist/,
      ),
    );
  });

  test('names clashing codes, other recorders and a log of keys', async () => {
    replace('features.conf', 'blindxfer = *1\natxfer = *2', 'atxfer = #3\nautomixmon = *3\ndisconnect = ##');
    append(
      'features.conf',
      'longer => #12,self,NoOp\nharmless => #2,self,NoOp\ntape => *5,self,MixMonitor,a.wav',
    );
    append(
      'extensions.conf',
      `[installation]\nexten => 1,1,Dial(Local/2@installation,,b(kh^s^1(a,b))Tx)\nexten => 2,1,Answer()\n same => n,StopMixMonitor()
       [taped]\nexten => 1,1,Gosub(callreel-inbound,s,1)\n same => n,MixMonitor(a.wav)\n same => n,Wait(60)`,
    );
    append(
      'queues.conf',
      'monitor-type = MixMonitor\n[sales]\nmonitor-format = wav\n[support]\nstrategy = ringall',
    );
    append('logger.conf', 'keys = dtmf\nconsole = error');
    replace('pjsip.conf', 'type = global', 'type = global\ntaskprocessor_overload_trigger = pjsip_only');
    await installation.pbx.restart();
    await installation.pbx.cli('channel originate Local/1@taped application Wait 60');
    await until('the other recorder', () => /Executing.*taped.*Wait/.test(installation.pbx.log()));

    const { faults, advice, ok } = await installation.examine();
    expect(advice).toEqual(
      including(/disconnect \(##\) begins as our keys do/, /log console .* -> The console always/),
    );
    expect(faults).toEqual(
      like(
        /^live-recorders: Local\/1@taped/,
        /^dials: .*\n.*1@installation/,
        /blindxfer \(#\) clashes with #1 and #3 .* as in \[installation\]/,
        /atxfer \(#3\) clashes with #3/,
        /longer \(#12\) clashes with #1/,
        /\[taped\] runs MixMonitor/,
        /\[installation\] lets \*3 start automixmon/,
        /the feature tape/,
        /the queue sales/,
        /^logging: .*keys gets every key/,
      ),
    );
    expect(ok).toEqual(including(/^pjsip: .*pjsip_only/));
  });

  test('names the lines that make a recording lose audio or facts', async () => {
    append(
      'extensions.conf',
      `[lossy]\nexten => _1X,1,Answer()\n same => n(loud),Set(VOLUME(RX)=2)\n same => n,Set(id=\${PERIODIC_HOOK(a,b,9)})
       exten => 2,1,Set(JITTERBUFFER(adaptive)=200,1500)\n same => n,Set(CHANNEL(hangup_handler_wipe)=)
       [harmless]\nexten => 1,1,Set(JITTERBUFFER(disabled)=)\n same => n,Set(TALK_DETECT(remove)=)
        same => n,NoOp(\${VOLUME(RX)})\n same => n,Set(MUTEAUDIO(in)=on)
       [many]\n${[1, 2, 3, 4, 5, 6].map((n) => `exten => ${n},1,Set(CHANNEL(hangup_handler_pop)=)`).join('\n')}`,
    );
    append('pjsip.conf', '[desk]\ntype = endpoint\nset_var = SITE=east\nset_var = TALK_DETECT(set)=');
    const { faults, advice } = await installation.examine();
    const [, version] = (await installation.pbx.cli('core show version')).split(' ');
    const voices = [
      /one voice .* uses VOLUME or PERIODIC_HOOK or TALK_DETECT: _1X in \[lossy\] has Set\(VOLUME\(RX\)=2\); _1X [^;]*; the PJSIP endpoint desk has set_var=TALK_DETECT\(set\)= ->/,
      /uses JITTERBUFFER: 2 in \[lossy\] has Set\(JITTERBUFFER\(adaptive\)=200,1500\) ->/,
    ];
    expect(advice.filter((finding) => finding.startsWith('losses'))).toEqual(
      like(
        ...(losesVoices(version) ? voices : []),
        /uses hangup_handler_wipe or hangup_handler_pop: 2 in \[lossy\].*4 in \[many\][^;]*; and 2 more ->/,
      ),
    );
    expect(faults).toEqual([]);
  });

  test('names a module that declined to start', async () => {
    append('extensions.conf', '[unclosed');
    await installation.pbx.restart();
    expect(await installation.pbx.cli('module show like pbx_config')).toContain('Not Running');
    expect((await installation.examine()).faults).toEqual(
      like(
        /^modules: pbx_config.so is not running/,
        /^feature-codes: a leak cannot be ruled out/,
        /^recorders: a leak cannot be ruled out/,
      ),
    );
  });

  test('names a PBX that is lost half way', async () => {
    const link = await Proxy.to(installation.pbx.amiPort);
    link.freezeAt(/FEATUREMAP/);
    const { faults, ok } = await installation
      .examine({ settings: { AMI_PORT: String(link.port) } })
      .finally(() => link.close());
    expect(ok).toEqual(including(/^ami: signed in/));
    expect(faults).toEqual(
      like(/^feature-codes: a leak cannot .*no answer within/, /^recorders: a leak/, /^ami: AMI was lost/),
    );
  });
});

// Asterisk 21 removed Monitor. The lab has 16 whichever versions the other tests use.
describe('doctor, on Asterisk 16', () => {
  const installation = new Installation(16);

  test('names a Monitor that runs on a call', async () => {
    const taped = `[taped]\nexten => 1,1,Gosub(callreel-inbound,s,1)\n same => n,Answer()\n same => n,Monitor(wav)\n same => n,Wait(60)`;
    installation.edit('extensions.conf', (text) => `${text}\n${taped}\n`);
    for (const command of [
      'module load res_monitor.so',
      'dialplan reload',
      'channel originate Local/1@taped application Wait 60',
    ])
      await installation.pbx.cli(command);
    await until('the other recorder', () => /Executing.*taped.*Wait/.test(installation.pbx.log()));
    expect((await installation.examine()).faults).toEqual(
      like(/^live-recorders: Local\/1@taped/, /\[taped\] runs MixMonitor or Monitor/),
    );
  });
});

test('a version that the lab has no Asterisk of is judged by its number', () => {
  const statuses = [131_800, 200_500, 0].map((version) => checkVersion(version).status);
  expect(statuses).toEqual(['fault', 'advice', 'unchecked']);
});
