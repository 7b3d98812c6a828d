import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { LOST_AT_RESUME_MS, type Scene } from './scene.js';
import {
  AFTER_A_CRASH,
  expectToHaveHeardSecret,
  scenesWithServeDown,
  transferToPausedBank,
} from './steps.js';

describe.each(labVersions)('a call is followed on Asterisk %i', (version) => {
  const installation = new Installation(version);
  const withServeDown = scenesWithServeDown(installation);
  const transfers = {
    cast: { second: {} },
    dialplan: {
      in: [INBOUND, `Dial(<agent>,20,t${LEG})`],
      out: [OUTBOUND, `Dial(<customer>,20,T${LEG})`],
      2: [`Dial(<second>,20,${LEG})`],
    },
  };

  async function replace(scene: Scene, customer) {
    const successor = scene.phones.customer.replace(installation.pbx, customer);
    await Promise.all([successor.answered, customer.ended]);
    return successor;
  }

  for (const direction of ['inbound', 'outbound'] as const) {
    installation.scene(`through the trunk's INVITE with Replaces, ${direction}`, transfers, async (scene) => {
      const { customer, agent } = await scene[direction]();
      await scene.talk(customer, agent);
      const successor = await replace(scene, customer);
      await scene.talk(successor, agent, LOST_AT_RESUME_MS);
      await scene.pauseByKeys(successor, agent);
      await scene.resumeByKeys(successor, agent);
      expect(beepGroups(successor.heard())).toEqual([1, 2]);

      await agent.press('*2');
      await sleep(400);
      await agent.press('2');
      const second = await scene.answer('second');
      await sleep(300);
      await agent.hangup();
      await sleep(700);
      await scene.takePayment(successor, second);
      const { call } = await scene.end(successor);
      expect(call.recording).toMatchObject({ suspect: null, interrupted: false });
      expect(call.agents).toEqual(['agent', 'second'].map((role) => scene.endpoint(role)));
      expect(await scene.allCalls()).toHaveLength(1);
    });
  }

  installation.scene('and a pause lasts through it', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    await scene.pauseByKeys(customer, agent);
    const successor = await replace(scene, customer);
    await scene.tellSecret(successor, agent);
    expect((await scene.command('resume')).status).toBe(200);
    await scene.talk(successor, agent, LOST_AT_RESUME_MS);
    expect((await scene.end(successor)).call.recording.suspect).toBeNull();
    expect(beepGroups(agent.heard())).toEqual([1, 2]);
  });

  installation.scene(
    'through a Replaces that comes during an IVR',
    { dialplan: { in: [INBOUND, 'Answer()', 'Read(key,,1)', `Dial(<agent>,20,${LEG})`] } },
    async (scene) => {
      const customer = scene.begin('customer', 'in');
      await customer.answered;
      await sleep(700);
      const successor = await replace(scene, customer);
      await sleep(700);
      await successor.press('1');
      const agent = await scene.answer('agent');
      await scene.takePayment(successor, agent);
      expect(await scene.recorders()).toBe(1);
      expect((await scene.end(successor)).call.recording).toMatchObject({
        suspect: null,
        interrupted: false,
      });
    },
  );

  const loopTo = (number: string) => ({
    cast: { carrier: {}, second: {} },
    dialplan: {
      5: [OUTBOUND, `Dial(PJSIP/${number}@<here>-carrier,20,${LEG})`],
      '_+44X.': [INBOUND, `Dial(<second>,20,${LEG})`],
    },
  });

  /** The carrier makes a new dialog for the call, and gives the number in another spelling. Each scene has its own. */
  async function pauseAfterLoop(scene: Scene, number: string) {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    const referring = agent.blindTransfer('5');
    const out = await scene.phones.carrier.incoming();
    const back = scene.dial('carrier', `+44${number.slice(1)}`);
    const second = await scene.answer('second');
    await Promise.all([out.answer(), referring]);
    await sleep(300);
    await second.press('#1');
    await sleep(200);
    await scene.tellSecret(customer, out, back, second);
    await second.press('#3');
    await sleep(200);
    await scene.talk(customer, out, LOST_AT_RESUME_MS);
    await Promise.all([customer.hangup(), back.hangup()]);
  }

  installation.scene('out by a trunk and back in, by its number', loopTo('02079460001'), async (scene) => {
    await pauseAfterLoop(scene, '02079460001');
    await scene.expectNoSecretInAnyCall();
    expect((await scene.judge()).call.recording).toMatchObject({
      suspect: null,
      pauses: [{ source: 'dtmf' }],
    });
  });

  installation.scene(
    'out by a trunk and back in, by its Call-ID',
    {
      cast: { proxy: { endpoint: { identify_by: 'username' } }, second: {} },
      dialplan: {
        5: [
          OUTBOUND,
          'Set(CALLERID(num)=<here>-proxy)',
          `Dial(<proxy>/sip:back@\${CHANNEL(pjsip,local_addr)},20,${LEG})`,
        ],
        back: [INBOUND, `Dial(<second>,20,${LEG})`],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const [second] = await Promise.all([scene.answer('second'), agent.blindTransfer('5')]);
      await sleep(300);
      await second.press('#1');
      await sleep(100);
      await scene.tellSecret(customer, second);
      expectToHaveHeardSecret(second);
      await scene.end(customer);
      await scene.expectNoSecretInAnyCall();
    },
  );

  describe('with serve down', () => {
    withServeDown(
      'the merge leaves out the pause of a call that came back in',
      loopTo('02079460002'),
      async (scene) => {
        await pauseAfterLoop(scene, '02079460002');
        return () => scene.expectNoSecretInAnyCall();
      },
    );

    for (const direction of ['inbound', 'outbound'] as const) {
      withServeDown(`a Replaces makes an ${direction} call suspect`, {}, async (scene) => {
        const { customer, agent } = await scene[direction]();
        await scene.talk(customer, agent);
        const successor = await replace(scene, customer);
        await sleep(1200);
        await Promise.all([successor.hangup(), agent.ended]);
        return async () =>
          expect((await scene.judge()).call.recording.suspect).toMatch(/moved to a new channel/);
      });
    }

    withServeDown('and serve takes the call up again when it is back', {}, async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const successor = await replace(scene, customer);
      await sleep(1200);
      return async () => {
        await scene.takePayment(successor, agent);
        expect((await scene.end(successor)).call.recording.suspect).toMatch(/^no recorder ran/);
      };
    });

    withServeDown(
      'a call that is still live loses the pause of one that a transfer had joined it to',
      {
        cast: { bank: {} },
        // Neither of the agent's legs has a hangup handler to see the transfer.
        dialplan: {
          in: [INBOUND, 'Dial(<agent>,20,g)', 'MusicOnHold()'],
          5: [OUTBOUND, 'Set(CHANNEL(hangup_handler_wipe)=)', `Dial(<bank>,20,${LEG})`],
        },
      },
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.talk(customer, agent);
        const bank = await transferToPausedBank(scene, agent);
        await scene.tellSecret(customer);
        expectToHaveHeardSecret(bank);
        await bank.hangup();
        await sleep(300);
        return async () => {
          await sleep(1000);
          await customer.hangup();
          expect((await scene.judge()).call.recording.suspect).toMatch(/serve was down/);
        };
      },
    );
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
