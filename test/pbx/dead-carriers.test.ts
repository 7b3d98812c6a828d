import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep } from '../lab/wait.js';
import { Installation, ROUTINES, type Script } from './installation.js';
import type { Scene } from './scene.js';
import { AFTER_A_CRASH, note, scenesWithServeDown } from './steps.js';

const dial = (targets: string, name = 'outcome', seconds = 20) => [
  `Dial(${targets},${seconds},${ROUTINES})`,
  'Gosub(callreel-result,s,1)',
  note(name, '${CALLREEL_OUTCOME} ${SIPcode}'),
];

const NUMBER = '5550142';

/** What Dial and PJSIP say of an endpoint that they cannot call. */
const NO_LEG =
  /Unable to create|Could not create dialog|Failed to create outgoing|No such endpoint|endpoint .* not found|Could not find/i;

describe.each(labVersions)('dead carriers on Asterisk %i', (version) => {
  const installation = new Installation(version, {}, async ({ app }) => {
    app.settings.TRUNKS = [
      'unregistered',
      'unknown',
      ...Array.from({ length: 30 }, (_, index) => `scene${index + 1}-c*`),
    ].join();
  });
  installation.files['pjsip.conf'] =
    '[unregistered]\ntype = endpoint\nallow = ulaw\naors = unregistered\n[unregistered]\ntype = aor\nmax_contacts = 1\n';

  const attemptsOf = async (scene: Scene) => {
    const { attempts } = await installation.app.merged(await scene.id());
    return attempts.map(
      ({ endpoint, outcome, cause }) => `${endpoint.replace(scene.endpoint(''), '')} ${outcome} ${cause}`,
    );
  };

  type Play = (scene: Scene) => Promise<() => Promise<void>>;
  const ending =
    (outcome: string, attempts: string[], act?: (scene: Scene) => Promise<unknown>): Play =>
    async (scene) => {
      const agent = scene.begin('agent', 'out');
      await act?.(scene);
      await agent.ended;
      expect((await scene.noted('outcome')).trim()).toBe(outcome);
      return async () => expect(await attemptsOf(scene)).toEqual(attempts);
    };

  const CASES: Record<string, [Script, Play]> = {
    'an unregistered and an unknown endpoint are failed attempts of a failover': [
      {
        dialplan: {
          out: [
            ...dial(`PJSIP/${NUMBER}@unregistered`, 'first'),
            ...dial('PJSIP/unknown', 'second'),
            ...dial('<customer>'),
          ],
        },
      },
      async (scene) => {
        const { customer, agent } = await scene.outbound();
        await scene.talk(customer, agent);
        await customer.hangup();
        expect([await scene.noted('first'), await scene.noted('second')].map((text) => text.trim())).toEqual([
          'failed',
          'failed',
        ]);
        return async () => {
          expect((await scene.judge()).call.trunk).toBe(scene.endpoint('customer'));
          expect(await attemptsOf(scene)).toEqual([
            'unregistered failed unreachable',
            'unknown failed unreachable',
            'customer answered null',
          ]);
        };
      },
    ],
    'a call whose only carrier is dead is stored with its trunk and number': [
      { dialplan: { out: dial(`PJSIP/${NUMBER}@unregistered`) } },
      async (scene) => {
        const verdict = await ending('failed', ['unregistered failed unreachable'])(scene);
        return async () => {
          await verdict();
          expect((await scene.calls())[0]).toMatchObject({
            trunk: 'unregistered',
            to: { number: NUMBER },
            recording: { missed: false },
          });
        };
      },
    ],
    'a dead carrier beside a busy one': [
      { cast: { carrier: { sipp: { code: 486 } } }, dialplan: { out: dial('PJSIP/unregistered&<carrier>') } },
      ending('busy 486', ['unregistered failed unreachable', 'carrier busy null']),
    ],
    "a dead carrier after a 404 does not get that one's code": [
      {
        cast: { carrier: { sipp: { code: 404 } } },
        dialplan: { out: [...dial('<carrier>', 'first'), ...dial('PJSIP/unregistered')] },
      },
      ending('failed', ['carrier rejected null', 'unregistered failed unreachable']),
    ],
    'a carrier that says nothing until Dial gives up has failed': [
      { cast: { carrier: { sipp: { mute: true } } }, dialplan: { out: dial('<carrier>', 'outcome', 1) } },
      ending('failed', ['carrier failed no-response']),
    ],
    'a number that rings until Dial gives up has not': [
      { dialplan: { out: dial('<customer>', 'outcome', 1) } },
      ending('no-answer', ['customer no-answer null'], async (scene) =>
        (await scene.phones.customer.incoming()).ring(),
      ),
    ],
    ...Object.fromEntries(
      Object.entries({ 503: 'failed', 404: 'rejected', 603: 'rejected', 480: 'no-answer', 600: 'busy' }).map(
        ([code, outcome]) => [
          `a ${code} is ${outcome} in the dialplan as in the store`,
          [
            { cast: { carrier: { sipp: { code: Number(code) } } }, dialplan: { out: dial('<carrier>') } },
            ending(`${outcome} ${code}`, [`carrier ${outcome} null`]),
          ],
        ],
      ),
    ),
    'a caller who gives up in a queue with no agents has abandoned it': [
      { queue: [], dialplan: { in: ['Answer()', `Queue(<here>,${ROUTINES})`] } },
      async (scene) => {
        const customer = scene.begin('customer', 'in');
        await customer.answered;
        await sleep(1500);
        await customer.hangup();
        return async () => {
          const call = await installation.app.merged(await scene.id());
          expect(call).toMatchObject({ abandoned: true, queues: [scene.name], attempts: [] });
          expect(Math.round(call.waitMs / 1000)).toBeGreaterThanOrEqual(1);
        };
      },
    ],
    'a caller whom the dialplan hangs up on has not': [
      { dialplan: { in: [...dial('<agent>', 'outcome', 1), 'Hangup()'] } },
      async (scene) => {
        await scene.begin('customer', 'in').ended;
        return async () =>
          expect(await installation.app.merged(await scene.id())).toMatchObject({
            abandoned: false,
            waitMs: null,
          });
      },
    ],
    'a caller who gives up while the phone rings has': [
      { dialplan: { in: dial('<agent>') } },
      async (scene) => {
        const customer = scene.begin('customer', 'in');
        (await scene.phones.agent.incoming()).ring();
        await sleep(300);
        await customer.hangup();
        return async () =>
          expect(await installation.app.merged(await scene.id())).toMatchObject({ abandoned: true });
      },
    ],
  };

  for (const [name, [script, play]] of Object.entries(CASES))
    installation.scene(name, script, async (scene) => (await play(scene))());

  describe('with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);
    for (const [name, [script, play]] of Object.entries(CASES)) sceneWithServeDown(name, script, play);
  });

  describe('afterwards', () => {
    test('the dead trunks are alerts, which hold no number', async () => {
      const alerts = await installation.app.untilAlerts('carrier_failing');
      const subjects = alerts.map(({ subject }) => subject);
      expect(subjects).toEqual(
        expect.arrayContaining(['unknown', 'unregistered', expect.stringMatching(/-carrier$/)]),
      );
      expect(subjects.filter((subject) => /-(customer|agent)$/.test(subject))).toEqual([]);
      expect(JSON.stringify(alerts)).not.toContain(NUMBER);
    });

    test('nothing is left on the PBX', () =>
      installation.expectNothingLeft(new RegExp(`${NO_LEG.source}|${AFTER_A_CRASH.source}`, 'i')));
  });
});
