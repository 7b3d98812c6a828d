import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { TRANSFERS, keyIn, referWhileRinging } from './steps.js';

const script = {
  cast: { second: {}, third: {} },
  dialplan: {
    in: [INBOUND, `Dial(<agent>,20,t${LEG})`],
    out: [OUTBOUND, `Dial(<customer>,20,T${LEG})`],
    // These know nothing of callreel.
    2: ['Dial(<second>,20,t)', 'Hangup()'],
    3: ['Dial(<third>,20,t)'],
    // These do.
    4: [INBOUND, `Dial(<second>,20,t${LEG})`],
    5: [OUTBOUND, `Dial(<second>,20,${LEG})`],
    6: [`Dial(<second>,20,${LEG})`, `Dial(<agent>,20,${LEG})`],
    7: [OUTBOUND, `Dial(<second>,20,${LEG})`, `Dial(<third>,20,g${LEG})`, `Dial(<agent>,20,${LEG})`],
  },
};

/** The same, where those two are reached by trunks. */
const toOutsiders = { ...script, cast: { second: { isTrunk: true }, third: { isTrunk: true } } };

describe.each(labVersions)('transfers on Asterisk %i', (version) => {
  const installation = new Installation(version);

  for (const [kind, transfer] of Object.entries(TRANSFERS)) {
    for (const direction of ['inbound', 'outbound'] as const) {
      installation.scene(
        `${kind}, ${direction}, twice, the second time while paused`,
        script,
        async (scene) => {
          const { customer, agent } = await scene[direction]();
          await scene.talk(customer, agent);
          const second = await transfer(scene, 'agent', agent, '2', 'second');
          await scene.talk(customer, second);
          await scene.pauseByKeys(customer, second);
          // Before 20.2 the app's tone takes 0.6 s, and keys would cut it off.
          await until('the tone', () => beepGroups(second.heard()).length > 0, { intervalMs: 100 });
          const third = await transfer(scene, 'second', second, '3', 'third');
          await scene.tellSecret(customer, third);
          await scene.resumeByKeys(customer, third);
          expect(await scene.recorders()).toBe(1);
          const { call } = await scene.end(customer);

          expect(await scene.calls()).toHaveLength(1);
          expect(call.recording.pauses).toMatchObject([{ actor: scene.endpoint('second') }]);
          expect(call.recording.suspect).toBeNull();
          expect([customer, second, third].map((leg) => beepGroups(leg.heard()))).toEqual([[1, 2], [1], [2]]);
        },
      );
    }

    installation.scene(`${kind}, to an extension that runs the routines`, script, async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const second = await transfer(scene, 'agent', agent, '4', 'second');
      await scene.takePayment(customer, second);
      await scene.end(customer);
      expect(await scene.calls()).toHaveLength(1);
      expect(customer.keysHeard).toBe('');
      expect([customer, second].map((leg) => beepGroups(leg.heard()))).toEqual([
        [1, 2],
        [1, 2],
      ]);
    });

    installation.scene(`${kind}, to a second outside party, who has no keys`, toOutsiders, async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.pauseByKeys(customer, agent);
      const outsider = await transfer(scene, 'agent', agent, '5', 'second');
      await sleep(100);
      await outsider.press('#3');
      await scene.tellSecret(customer, outsider);
      expect((await scene.command('resume')).status).toBe(200);
      await scene.talk(customer, outsider);
      await scene.end(customer);
      expect(await scene.calls()).toHaveLength(1);

      // A consultation by REFER is a call of its own, and must not have caught the secret either.
      const consultations = await installation.app.callsFrom(scene.endpoint('agent'));
      expect(consultations).toHaveLength(kind === 'attended by REFER' ? 1 : 0);
      for (const { id } of consultations) await scene.expectNoSecretIn(id);
    });
  }

  // The consultation inherits from an agent whose own Dial was to the outside party.
  for (const [number, whom] of [
    ['6', 'a colleague'],
    ['5', 'a second outside party'],
  ]) {
    installation.scene(
      `attended by feature code, outbound, to ${whom} dialled with the leg routine`,
      whom === 'a colleague' ? script : toOutsiders,
      async (scene) => {
        const { customer, agent } = await scene.outbound();
        await scene.talk(customer, agent);
        const second = await TRANSFERS['attended by feature code'](scene, 'agent', agent, number, 'second');
        await scene.talk(customer, second);
        expect([await scene.recorders(), await scene.recorders('second')]).toEqual([1, 0]);
        await second.press('#1');
        await sleep(300);
        const { call } = await scene.end(customer);
        expect(call.recording.pauses).toHaveLength(whom === 'a colleague' ? 1 : 0);
      },
    );
  }

  for (const kind of ['blind', 'semi-attended']) {
    installation.scene(
      `${kind}, to an outside party on the second try, and then to an agent: only the agent has keys`,
      toOutsiders,
      async (scene) => {
        const { customer, agent } = await scene.inbound();
        await scene.pauseByKeys(customer, agent);
        const referring = kind === 'blind' && agent.blindTransfer('7');
        const firstTry = await (referring
          ? scene.phones.second.incoming()
          : referWhileRinging(scene, agent, '7'));
        firstTry.reject(503);
        const outsider = await scene.answer('third');
        await referring;
        await agent.hangup();
        await sleep(300);
        await outsider.press('#3');
        await scene.tellSecret(customer, outsider);
        await outsider.hangup();
        const again = await scene.answer('agent');
        await sleep(300);
        await scene.resumeByKeys(customer, again);
        await scene.takePayment(customer, again);
        const { call } = await scene.end(customer);
        expect(call.recording.pauses).toHaveLength(2);
      },
    );
  }

  installation.scene(
    "the call has a transfer's target, of which the attempt names only the trunk",
    {
      cast: { second: { isTrunk: true } },
      dialplan: { 8: ['Set(trunk=<second>)', `Dial(PJSIP/07700900555@\${trunk:6},20,${LEG})`] },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const [outsider] = await Promise.all([scene.answer('second'), agent.blindTransfer('8')]);
      await sleep(300);
      await scene.talk(customer, outsider);
      const { call } = await scene.end(customer);
      expect(call.dialledNumbers).toEqual(['07700900555']);
    },
  );

  installation.scene('an attended transfer that fails and returns', script, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    await keyIn(agent, '*2', '2');
    (await scene.phones.second.incoming()).reject(486);
    await sleep(2500);
    await scene.takePayment(customer, agent);
    await scene.end(customer);
  });

  installation.scene('a blind transfer that fails and rings the agent again', script, async (scene) => {
    const { customer, agent } = await scene.outbound();
    await scene.talk(customer, agent);
    const referring = agent.blindTransfer('6').then(() => agent.hangup());
    (await scene.phones.second.incoming()).reject(486);
    const again = await scene.answer('agent');
    await referring;
    await scene.takePayment(customer, again);
    const { call } = await scene.end(again);
    expect(call.attempts.map(({ outcome }) => outcome)).toEqual(['answered', 'busy', 'answered']);
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX, and Asterisk has not complained', () =>
      installation.expectNothingLeft());
  });
});
