import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from '@jest/globals';
import { expand } from '../../src/asterisk/template.js';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, Installation } from './installation.js';
import { LOST_AT_RESUME_MS } from './scene.js';
import { AFTER_A_CRASH, enter, PAYMENT_LINE, payOnPaymentLine, transferWhileRinging } from './steps.js';

/** The templates of release 0.1.0 that have changed since. */
const RELEASED = new URL('released-includes/', import.meta.url);

const script = {
  cast: { second: {} },
  dialplan: { 4: [INBOUND, `Dial(<second>,20,${LEG})`], 8: ['Dial(Local/9@<here>/n)'], 9: PAYMENT_LINE },
};

describe.each(labVersions)('the released include files on Asterisk %i', (version) => {
  const installation = new Installation(version, {}, async ({ app, pbx }) => {
    const start = pbx.start.bind(pbx);
    pbx.start = (setup) => {
      const values = {
        SPOOL_DIR: app.settings.SPOOL_DIR,
        TONES_DIR: join(pbx.etcDir, 'callreel-tones'),
        PAUSE_KEYS: '#1',
        RESUME_KEYS: '#3',
        KEY_FEATURES: 'callreel_pause#callreel_resume',
        AMI_USER: 'callreel',
        AMI_PASSWORD: app.settings.AMI_PASSWORD.replace(';', '\\;'),
      };
      for (const name of readdirSync(RELEASED)) {
        writeFileSync(
          join(pbx.etcDir, name),
          expand(readFileSync(new URL(name, RELEASED), 'utf8'), {}, values),
        );
      }
      return start(setup);
    };
  });

  for (const direction of ['inbound', 'outbound'] as const) {
    installation.scene(`keys, a hold and the API work on an ${direction} call`, {}, async (scene) => {
      const { customer, agent } = await scene[direction]();
      await scene.takePayment(customer, agent);
      await agent.hold();
      await sleep(300);
      agent.restartStream({ sequence: 10_000 });
      await agent.unhold();
      await scene.talk(customer, agent);
      expect((await scene.command('pause?lock=true')).status).toBe(200);
      await scene.tellSecret(customer, agent);
      expect((await scene.command('resume')).status).toBe(200);
      await scene.talk(customer, agent, LOST_AT_RESUME_MS);
      const { call } = await scene.end(customer);

      expect(call.recording).toMatchObject({
        pauses: [{ source: 'dtmf' }, { source: 'api' }],
        suspect: null,
      });
      expect(beepGroups(customer.heard())).toEqual([1, 2, 1, 2]);
    });
  }

  installation.scene('a payment line behind a Local channel is confirmed', script, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    const [second] = await Promise.all([payOnPaymentLine(scene, customer), agent.blindTransfer('8')]);
    await scene.talk(customer, second);
    await scene.end(customer);
    expect(await scene.noted('state')).toBe('paused');
  });

  installation.scene(
    'the merge keeps a pause out of both calls of a transfer completed while ringing',
    script,
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const second = await transferWhileRinging(scene, agent, '4');
      await scene.pauseByKeys(customer, second);
      await customer.hangup();
      await scene.expectNoSecretInAnyCall();
      await scene.judge();
    },
  );

  describe('when new ones are loaded', () => {
    const [inbound, outbound, next] = [
      installation.stage(script),
      installation.stage(script),
      installation.stage(script),
    ];

    test('calls that are up go on, paused or not', async () => {
      const [paused, recording] = await Promise.all([inbound.inbound(), outbound.outbound()]);
      await Promise.all([
        inbound.talk(paused.customer, paused.agent),
        outbound.talk(recording.customer, recording.agent),
      ]);
      await inbound.pauseByKeys(paused.customer, paused.agent);
      await installation.app.run('pbx-config', '--out', installation.pbx.etcDir);
      for (const module of ['pbx_config.so', 'features', 'manager'])
        await installation.pbx.cli(`module reload ${module}`);

      await inbound.tellSecret(paused.customer, paused.agent);
      await inbound.resumeByKeys(paused.customer, paused.agent);
      for (const [scene, { customer, agent }] of [
        [inbound, paused],
        [outbound, recording],
      ] as const) {
        const [second] = await Promise.all([scene.answer('second'), agent.blindTransfer('4')]);
        await scene.takePayment(customer, second);
        expect(await scene.recorders()).toBe(1);
        const { call } = await scene.end(customer);
        expect(call).toMatchObject({ attempts: [{}, {}], recording: { suspect: null, interrupted: false } });
        expect(await scene.calls()).toHaveLength(1);
      }
    });

    test('serve takes up the new rights of its AMI user without a restart', async () => {
      const { customer, agent } = await next.inbound();
      const connections = () => installation.app.logs.filter(({ msg }) => msg === 'AMI connected').length;
      await until('a new AMI session', () => connections() === 2);
      await next.talk(customer, agent);
      const payer = await enter(next, 'second', '9');
      expect(await next.noted('state')).toBe('paused');
      await Promise.all([payer.hangup(), next.end(customer)]);
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});

describe('a long migration on SQLite', () => {
  const installation = new Installation(labVersions[0]);
  const scene = installation.stage();

  test('does not keep the API from pausing', async () => {
    const { app } = installation;
    await app.stop();
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);

    // The released database, with a trigger that makes its first migration take many seconds.
    rmSync(app.settings.DATA_DIR, { recursive: true });
    cpSync(new URL('../store/released/data', import.meta.url), app.settings.DATA_DIR, { recursive: true });
    const database = new Sqlite(join(app.settings.DATA_DIR, 'callreel.db'));
    database.exec(readFileSync(new URL('../store/released/sqlite.sql', import.meta.url), 'utf8'));
    database.exec(`create trigger slow after insert on migrations when new.version = 5 begin
      select count(*) from (with recursive ticks (at) as (
        select 0 union all select at + 1 from ticks limit 60000000) select * from ticks); end`);
    database.close();
    await app.start({ waitUntilReady: false });
    const pause = async () =>
      (await app.api(`/v1/endpoints/${scene.endpoint('agent')}/pause`, 'POST')).status === 200;
    await until('a pause', pause);
    await scene.tellSecret(customer, agent);
    expect((await app.api('/readyz')).body).toMatchObject({ reconciled: true, store: false });

    await app.untilStatus('/readyz', 200, 80_000);
    expect((await scene.end(customer)).call.recording.pauses).toMatchObject([{ source: 'api' }]);
  }, 150_000);
});
