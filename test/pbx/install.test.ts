import { appendFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { AmiSession } from '../../src/asterisk/ami.js';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { Callreel } from '../lab/callreel.js';
import { Pbx } from '../lab/pbx.js';
import { Phone } from '../lab/phone.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { until } from '../lab/wait.js';

describe.each(labVersions)('adding callreel to a running Asterisk %i', (version) => {
  let pbx: Pbx, installed: Callreel, customer: Phone, agent: Phone;

  beforeAll(async () => {
    pbx = await Pbx.create({ version });
    [customer, agent] = await Promise.all([Phone.create('customer'), Phone.create('agent')]);
    await pbx.start({
      endpoints: [customer, agent].map((phone) => ({ name: phone.name, phone })),
      files: {
        'extensions.conf': `[default]\nexten => 1,1,Dial(PJSIP/agent,20)`,
      },
    });
    installed = await Callreel.beside(pbx, { TRUNKS: 'customer' });
  }, 600_000);
  afterAll(async () => {
    await Promise.all([customer.close(), agent.close(), installed.stop()]);
    await pbx.stop();
  });

  test('takes the lines that pbx-config prints, the edits of dialplan and a reload, while serve keeps trying', async () => {
    await installed.start({ waitUntilReady: false });
    const out = join(pbx.dir, 'my files');
    const { stdout } = await installed.run('pbx-config', '--out', out);
    const includes = [...stdout.matchAll(/^ +(\w+\.conf).*(#include .*)/gm)];
    expect(includes).toHaveLength(5);
    for (const [, file, line] of includes) appendFileSync(join(pbx.etcDir, file), `${line}\n`);
    expect(statSync(join(out, 'ari_callreel.conf')).mode & 0o007).toBe(0);
    await installed.run('dialplan', join(pbx.etcDir, 'extensions.conf'), '--apply');
    await pbx.cli('core reload');
    await installed.untilStatus('/readyz', 200);

    const outside = customer.dial(pbx, '1');
    const inside = await agent.incoming();
    await inside.answer();
    await outside.answered;
    await inside.press('#1');
    await until('both to hear the beep', () =>
      [outside, inside].every((leg) => beepGroups(leg.heard()).length > 0),
    );
    expect((await installed.callsFrom('customer'))[0].recording.state).toBe('paused');
  });

  test('gives the AMI user no commands or calls of its own, and sends no line break', async () => {
    const login = { amiHost: LOOPBACK, amiPort: pbx.amiPort, amiUser: 'callreel' };
    const ami = new AmiSession({ ...login, amiPassword: installed.settings.AMI_PASSWORD }, () => {});
    await ami.open();
    await expect(ami.action('Command', { Command: 'core show version' })).rejects.toThrow(
      'Permission denied',
    );
    await expect(ami.action('Originate', { Channel: 'Local/1@default' })).rejects.toThrow(
      'Permission denied',
    );
    await expect(ami.action('Getvar', { Variable: 'A\r\nChannel: B' })).rejects.toThrow('line break');
    ami.close();
  });

  test('refuses a folder whose name would mean something in the dialplan', async () => {
    await expect(installed.run('pbx-config', '--out', join(pbx.dir, 'a,b'))).rejects.toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^.*--out must be.*\n$/),
    });
  });

  test('meets wrong passwords and a PBX that is down with a clear line and 503', async () => {
    await installed.stop();
    const closed = String(await freePort());
    const cases = [
      [
        { ARI_PASSWORD: 'not-it', AMI_PASSWORD: 'not-it' },
        /ARI.*CALLREEL_ARI_PASSWORD/,
        /AMI.*CALLREEL_AMI_PASSWORD/,
      ],
      [
        { ARI_URL: `http://${LOOPBACK}:${closed}`, AMI_PORT: closed },
        /ARI.*ECONNREFUSED/,
        /AMI.*ECONNREFUSED/,
      ],
    ] as const;
    for (const [settings, ...complaints] of cases) {
      const app = await Callreel.beside(pbx, settings);
      await app.start({ waitUntilReady: false });
      await until('both complaints', () => complaints.every((complaint) => complaint.test(app.output)));
      expect((await app.fetch('/readyz')).status).toBe(503);
      expect(app.output).not.toContain('not-it');
      expect(app.output.trim().split('\n')).toHaveLength(app.logs.length);
      expect(await app.stop()).toBe(0);
    }
  });
});
