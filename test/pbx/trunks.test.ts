// Dialplans as `callreel dialplan` leaves them: B() and b() on every Dial and Queue, and no Gosub.
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { freePort } from '../lab/ports.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, Installation, OUTBOUND } from './installation.js';
import type { Scene } from './scene.js';
import { AFTER_A_CRASH, note, scenesWithServeDown } from './steps.js';
import { dial, PLAIN, type Play, pay, tryToResume, CASES } from './trunk-cases.js';

describe.each(labVersions)('roles by endpoint on Asterisk %i', (version) => {
  const installation = new Installation(version);
  installation.files['features.conf'] = 'theirs => *9,self,NoOp';

  const judge = (scene: Scene, { check }: Awaited<ReturnType<Play>>, id: string) =>
    scene.judge(id).then(async ({ call }) => {
      check?.(call);
      expect(call.recording).toMatchObject({ missed: false, excluded: false });
      expect(call.attempts.filter(({ cause }) => cause === 'unreachable')).toEqual([]);
      expect(await scene.allCalls()).toHaveLength(1);
    });

  for (const [name, [script, play]] of Object.entries(CASES)) {
    installation.scene(name, script, async (scene) => {
      const played = await play(scene);
      const id = await scene.onlyId();
      await played.outside.hangup();
      await judge(scene, played, id);
    });
  }

  installation.scene(
    "a call between two phones is not listed, and the called phone inherits the admin's features",
    {
      cast: { second: {} },
      dialplan: {
        2: ['Set(__DYNAMIC_FEATURES=theirs)', dial('<second>', 'U(<here>-answered)')],
      },
      contexts: { '<here>-answered': { s: [note('features', '${DYNAMIC_FEATURES}'), 'Return()'] } },
    },
    async (scene) => {
      const agent = scene.begin('agent', '2');
      await scene.answer('second');
      expect(await scene.noted('features')).toMatch(/#theirs$/);
      await sleep(1500);
      await agent.hangup();
      expect(await scene.allCalls()).toEqual([]);
    },
  );

  installation.scene(
    'an agent who stays off hook begins a call for each customer, and none for a colleague',
    {
      cast: { second: {} },
      dialplan: { out: [dial('<customer>', 'g'), dial('<second>', 'g'), dial('<customer>')] },
    },
    async (scene) => {
      const { customer, agent } = await scene.outbound();
      const talk = await scene.talk(customer, agent);
      await scene.pauseByKeys(customer, agent);
      await customer.hangup();
      const colleague = await scene.answer('second');
      await scene.tellSecret(colleague, agent);
      await colleague.hangup();
      const next = await scene.answer('customer');
      const nextTalk = await scene.talk(next, agent, 300);
      await next.hangup();
      const calls = await scene.allCalls();
      expect(calls.map(({ attempts }) => attempts.length)).toEqual([1, 1]);
      await scene.judge(calls[0].id, [talk]);
      await scene.judge(calls[1].id, [nextTalk]);
    },
  );

  installation.scene(
    'a 302 that Asterisk follows without the dialplan is recorded',
    { cast: { customer: { endpoint: { redirect_method: 'uri_core' } } }, dialplan: PLAIN },
    async (scene) => {
      const agent = scene.begin('agent', 'out');
      const Contact = `<sip:moved@127.0.0.1:${scene.phones.customer.port}>`;
      (await scene.phones.customer.incoming()).reject(302, 'Moved Temporarily', { Contact });
      const customer = await scene.answer('customer');
      await agent.answered;
      await scene.talk(customer, agent, 300);
      await scene.pauseByKeys(customer, agent);
      await scene.resumeByKeys(customer, agent);
      const { call } = await scene.end(customer);
      expect(call).toMatchObject({ trunk: scene.endpoint('customer'), recording: { missed: false } });
    },
  );

  describe('with serve down', () => {
    // One PBX for all the scenes would have more trunks than the setting takes.
    const own = new Installation(version);
    const sceneWithServeDown = scenesWithServeDown(own);
    for (const [name, [script, play]] of Object.entries(CASES)) {
      // On Debian's 22 only serve can cure the voice that a new stream loses.
      const cast = Object.entries({ customer: {}, agent: {}, ...script.cast }).map(([role, part], index) => [
        role,
        { ...part, firstSequence: 5000 + 5000 * index },
      ]);
      sceneWithServeDown(name, { ...script, cast: Object.fromEntries(cast) }, async (scene) => {
        const played = await play(scene);
        await played.outside.hangup();
        return async () => judge(scene, played, await scene.onlyId());
      });
    }
    describe('afterwards', () => {
      test('nothing is left on the PBX', () => own.expectNothingLeft(AFTER_A_CRASH));
    });
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});

describe.each(labVersions)('with no trunks, on Asterisk %i', (version) => {
  const installation = new Installation(version, { TRUNKS: 'none' });
  const cast = { outsider: {} };

  installation.scene(
    'the routines alone say who has the keys',
    {
      cast,
      dialplan: {
        in: [
          INBOUND,
          dial('<agent>', 'g'),
          OUTBOUND,
          dial('<outsider>', 'g'),
          dial('<outsider>', 'g'),
          INBOUND,
          dial('<agent>'),
        ],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.pauseByKeys(customer, agent);
      await agent.hangup();
      for (let turn = 0; turn < 2; turn++) {
        const stranger = await scene.answer('outsider');
        await tryToResume(scene, customer, stranger);
        await stranger.hangup();
      }
      await scene.resumeByKeys(customer, await scene.answer('agent'));
      await scene.end(customer);
    },
  );

  installation.scene('callreel-dial begins no call', { dialplan: PLAIN }, async (scene) => {
    const { customer } = await scene.inbound();
    await sleep(1500);
    expect([await scene.recorders(), await scene.allCalls()]).toEqual([0, []]);
    await customer.hangup();
  });
});

describe.each(labVersions)('an IAX2 trunk on Asterisk %i', (version) => {
  // The PBX is its own carrier. The far end of each call has no routines, and is listed as missed.
  const installation = new Installation(version, { TRUNKS: 'iax-*' }, async ({ files }) => {
    const port = await freePort();
    files['iax.conf'] = `[general]\nbindport = ${port}\nbindaddr = 127.0.0.1\ndisallow = all\nallow = ulaw
[iax-carrier]\ntype = friend\nhost = 127.0.0.1\nport = ${port}\nusername = iax-carrier\ncontext = iax\n`;
  });
  const inbound = installation.stage({
    dialplan: { in: ['Dial(IAX2/iax-carrier/100)'] },
    contexts: { iax: { 100: PLAIN.in } },
  });
  const outbound = installation.stage({
    dialplan: { out: [dial('IAX2/iax-carrier/200')] },
    contexts: { iax: { 200: ['Dial(<customer>)'] } },
  });

  test('is recorded and paused in both directions', async () => {
    for (const name of ['res_crypto', 'chan_iax2']) await installation.pbx.cli(`module load ${name}.so`);
    for (const [direction, scene] of Object.entries({ inbound, outbound })) {
      const { customer, agent } = await scene[direction]();
      await sleep(300);
      await pay(scene, customer, agent);
      await customer.hangup();
      const [recorded] = (await scene.allCalls()).filter(({ recording }) => !recording.missed);
      const { call } = await scene.judge(recorded.id);
      expect(call).toMatchObject({ direction, trunk: 'iax-carrier', attempts: [{ outcome: 'answered' }] });
    }
  });
});
