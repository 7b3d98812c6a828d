import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import type { Call as Leg } from '../lab/phone.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation, type Script } from './installation.js';
import type { Scene } from './scene.js';
import {
  AFTER_A_CRASH,
  expectToHaveHeardSecret,
  scenesWithServeDown,
  transferWhileRinging,
} from './steps.js';

const direct = { endpoint: { direct_media: true } };
const dialplan = {
  in: ['Set(DYNAMIC_FEATURES=busy)', INBOUND, `Dial(<agent>,20,${LEG})`],
  unhooked: ['Dial(<second>,20)'],
  hooked: [INBOUND, `Dial(<second>,20,${LEG})`],
  // On these two the consultation has the keys, and the customer takes its place.
  bank: [OUTBOUND, `Dial(<second>,20,${LEG})`],
  local: ['Gosub(callreel-keys,s,1)', 'Dial(Local/unhooked@<here>/n,20)'],
};
const toColleague = { cast: { second: {} }, dialplan };
const toBank = { cast: { second: { isTrunk: true } }, dialplan };
const withDirectMedia = { cast: { customer: direct, second: direct }, dialplan };

type Transfer = (scene: Scene, legs: { customer: Leg; agent: Leg }, number: string) => Promise<Leg>;
type Play = (scene: Scene) => Promise<() => Promise<void>>;

/**
 * The REFER finds the consultation ringing, and its masquerade finds it in a bridge. On a real PBX those are a moment
 * apart. Here a feature keeps the customer's channel busy in between.
 */
const transferAtAnswer: Transfer = async (scene, { customer, agent }, number) => {
  await agent.hold();
  const consultation = scene.dial('agent', number);
  const second = await scene.phones.second.incoming();
  second.ring();
  await customer.press('9');
  await sleep(200);
  expect(await agent.referTo(consultation)).toBe(200);
  await second.answer();
  await consultation.answered;
  await consultation.ended;
  return second;
};

const TRANSFERS: Record<string, Transfer> = {
  'while the target rings': (scene, { agent }, number) => transferWhileRinging(scene, agent, number),
  'as the target answers': transferAtAnswer,
};

async function transferPaused(scene: Scene, transfer: Transfer, number: string) {
  const { customer, agent } = await scene.inbound();
  await scene.talk(customer, agent);
  await scene.pauseByKeys(customer, agent);
  return { customer, second: await transfer(scene, { customer, agent }, number) };
}

const flowsOf = (transfer: Transfer): [string, Script, Play][] => [
  [
    "the bank's call shares the customer's pause",
    toBank,
    async (scene) => {
      const { customer, second: bank } = await transferPaused(scene, transfer, 'bank');
      await scene.tellSecret(customer);
      await customer.hangup();
      return async () => {
        expectToHaveHeardSecret(bank);
        await scene.idOf('agent');
        await scene.expectNoSecretInAnyCall();
        await scene.judge();
      };
    },
  ],
  [
    "the customer cannot pause the bank's call",
    toBank,
    async (scene) => {
      const legs = await scene.inbound();
      await transfer(scene, legs, 'bank');
      await legs.customer.press('#1');
      await sleep(500);
      await legs.customer.hangup();
      return async () => {
        for (const id of [await scene.id(), await scene.idOf('agent')])
          expect((await scene.judge(id)).call.recording.pauses).toEqual([]);
      };
    },
  ],
  [
    'the customer cannot resume their own',
    toColleague,
    async (scene) => {
      const { customer } = await transferPaused(scene, transfer, 'local');
      await customer.press('#3');
      await sleep(500);
      await scene.tellSecret(customer);
      await customer.hangup();
      return async () => void (await scene.judge());
    },
  ],
  [
    'a target with a hook can pause',
    toColleague,
    async (scene) => {
      const legs = await scene.inbound();
      const second = await transfer(scene, legs, 'hooked');
      await scene.pauseByKeys(legs.customer, second);
      await legs.customer.hangup();
      return async () => {
        await scene.idOf('agent');
        await scene.expectNoSecretInAnyCall();
      };
    },
  ],
];

const FLOWS = Object.entries(TRANSFERS).flatMap(([when, transfer]) =>
  flowsOf(transfer).map(([name, script, play]) => [`${when}: ${name}`, script, play] as const),
);

describe.each(labVersions)('a transfer that ends in a masquerade, on Asterisk %i', (version) => {
  const installation = new Installation(version);
  installation.files['features.conf'] = 'busy => 9,self,Wait(1.5)';

  describe('with serve up', () => {
    for (const [name, script, play] of FLOWS)
      installation.scene(name, script, async (scene) => (await play(scene))());

    installation.scene('as the target answers: the API pauses by their name', toColleague, async (scene) => {
      const legs = await scene.inbound();
      const second = await transferAtAnswer(scene, legs, 'unhooked');
      const name = scene.endpoint('second');
      expect((await installation.app.api(`/v1/endpoints/${name}/pause`, 'POST')).status).toBe(200);
      await scene.tellSecret(legs.customer, second);
      await scene.resumeByKeys(legs.customer, second);
      const { call } = await scene.end(legs.customer);
      expect(call.agents).toEqual([scene.endpoint('agent'), name]);
      expect(call.recording.pauses).toMatchObject([{ source: 'api', agent: name }]);
    });

    installation.scene(
      'as the target answers: one with no hook and direct media has the keys',
      withDirectMedia,
      async (scene) => {
        const legs = await scene.inbound();
        const second = await transferAtAnswer(scene, legs, 'unhooked');
        await sleep(500);
        await scene.takePayment(legs.customer, second);
        await scene.end(legs.customer);
      },
    );
  });

  describe('with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);
    for (const flow of FLOWS) sceneWithServeDown(...flow);

    sceneWithServeDown(
      'as the target answers: one with no hook and direct media has the keys once serve is back',
      withDirectMedia,
      async (scene) => {
        const legs = await scene.inbound();
        const second = await transferAtAnswer(scene, legs, 'unhooked');
        return async () => {
          await sleep(500);
          await scene.takePayment(legs.customer, second);
          await scene.end(legs.customer);
        };
      },
    );
  });

  describe('afterwards', () => {
    test('nothing is left on the PBX, and Asterisk has not complained', () =>
      installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
