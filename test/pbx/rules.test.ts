import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, toneMs, toneSpans } from '../lab/audio.js';
import type { Call as Leg } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';
import { sln } from '../store/spooled-call.js';
import { INBOUND, Installation, LEG, ROUTINES } from './installation.js';
import type { Scene } from './scene.js';
import { AFTER_A_CRASH, note, scenesWithServeDown } from './steps.js';

const NOTICE_HZ = 500;
const PERIODIC_HZ = 440;

const RULES = `number=_[12] record=no tags=private
to=_[34] record=paused announce=notice tags=consent,asked
to=_[56] beep=2
to=5550777 record=no
`;

const dialplan = {
  '_[1359]': [`Dial(<agent>,20,${ROUTINES})`],
  '_[246]': [`Dial(<customer>,20,${ROUTINES})`],
  7: [INBOUND, `Dial(<agent>,20,${LEG})`],
  8: [`Dial(<customer>,20,g${ROUTINES})`, `Dial(PJSIP/5550777@<here>-customer,20,${ROUTINES})`],
};

/** Each is tried on a call from +4930123 to 0800123, which comes in from the endpoint ending in -customer. */
const CONDITIONS: [string, boolean][] = [
  ['to=0800123', true],
  ['to=0800', false],
  ['to=800123', false],
  ['to=112,0800123', true],
  ['to=_0800XXX', true],
  ['to=_0800XX', false],
  ['to=_0-800-Znx', true],
  ['to=_0800N.', false],
  ['to=_0800123.', false],
  ['to=_0800123!', true],
  ['to=_0[5-8]0.', true],
  ['to=_0[1-79]0.', false],
  ['to=0800.23', false],
  ['to=#1,*72,0800123', true],
  ['from=_+49X.', true],
  ['from=_X.', false],
  ['number=+4930123', true],
  ['number=0800123 direction=outbound', false],
  ['Direction = "Inbound"  endpoint = carrier-b , scene*', true],
  ['endpoint=scene', false],
  [`to=${Array.from({ length: 900 }, (_, index) => 7_000_000 + index).join()},0800123 from=+4930123`, true],
  [`to=0800123,${Array.from({ length: 900 }, (_, index) => 7_000_000 + index).join()} from=1`, false],
  ['', true],
];

type Play = (scene: Scene) => Promise<() => Promise<void>>;

describe.each(labVersions)('rules on Asterisk %i', (version) => {
  const installation = new Installation(version, {}, async ({ app, pbx }) => {
    app.settings.RULES_FILE = join(pbx.dir, 'rules');
    writeFileSync(app.settings.RULES_FILE, RULES);
    writeFileSync(join(pbx.soundsDir, 'notice.sln'), sln(NOTICE_HZ, 600));
  });

  const connect = (scene: Scene, number: number) =>
    scene[number % 2 ? 'inbound' : 'outbound'](String(number));

  const forbidden =
    (number: number): Play =>
    async (scene) => {
      const { customer, agent } = await connect(scene, number);
      await agent.press('#3');
      await scene.tellSecret(customer, agent);
      expect(await scene.recorders()).toBe(0);
      await customer.hangup();
      return async () =>
        expect(await installation.app.merged(await scene.id())).toMatchObject({
          tags: ['private'],
          recording: { state: 'absent', excluded: true, missed: false, suspect: null },
        });
    };

  const announced =
    (number: number): Play =>
    async (scene) => {
      const { customer, agent } = await connect(scene, number);
      await sleep(700);
      await scene.tellSecret(customer, agent);
      await scene.resumeByKeys(customer, agent);
      await customer.hangup();
      expect([customer, agent].map((leg) => Math.round(toneMs(leg.heard(), NOTICE_HZ) / 600))).toEqual([
        1, 0,
      ]);
      return async () => expect((await scene.judge()).call.tags).toEqual(['asked', 'consent']);
    };

  const beeping =
    (number: number): Play =>
    async (scene) => {
      const { customer, agent } = await connect(scene, number);
      const counts = () =>
        [customer, agent].map(
          (leg: Leg) =>
            toneSpans(leg.heard(), PERIODIC_HZ).filter(({ fromMs, toMs }) => toMs - fromMs > 150).length,
        );
      await until('two beeps', () => Math.min(...counts()) >= 2, { intervalMs: 200 });
      await scene.talk(customer, agent);
      await scene.pauseByKeys(customer, agent);
      await sleep(500);
      const before = counts();
      await sleep(3000);
      expect(counts()).toEqual(before);
      await scene.resumeByKeys(customer, agent);
      await until('the beeps to go on', () => counts().every((count, index) => count > before[index]), {
        intervalMs: 200,
      });
      await customer.hangup();
      expect(beepGroups(agent.heard())).toEqual([1, 2]);
      return async () => expect((await scene.judge()).call.recording.suspect).toBeNull();
    };

  const PLAYS = Object.entries({
    'record=no': [forbidden, 1],
    'consent after an announcement': [announced, 3],
    'a periodic beep': [beeping, 5],
  } as const).flatMap(([name, [play, number]]): [string, Play][] => [
    [`${name}, inbound`, play(number)],
    [`${name}, outbound`, play(number + 1)],
  ]);

  for (const [name, play] of PLAYS)
    installation.scene(name, { dialplan }, async (scene) => (await play(scene))());

  installation.scene(
    "an off-hook agent's next call is judged by the number in its dial string",
    { dialplan },
    async (scene) => {
      await (await scene.outbound('8')).customer.hangup();
      await (await scene.answer('customer')).hangup();
      await until('both calls', async () => (await scene.calls()).length === 2);
      expect((await scene.calls()).map(({ recording }) => recording.excluded)).toEqual([true, false]);
    },
  );

  describe('with serve down', () => {
    const sceneWithServeDown = scenesWithServeDown(installation);
    for (const [name, play] of PLAYS) sceneWithServeDown(name, { dialplan }, play);
  });

  const changing = installation.stage({ dialplan });
  const matching = installation.stage({
    dialplan: { '_X.': [INBOUND, note('${CALLERID(name)}', '${CALLREEL_RULE}'), 'Hangup()'] },
  });

  describe('a changed file', () => {
    const problem = async () => (await installation.app.api('/v1/status')).body.rulesProblem;
    const loads = () => installation.app.logs.filter(({ msg }) => msg === 'the PBX has the new rules').length;
    async function untilLoadedAfter(change: () => unknown) {
      const before = loads();
      await change();
      await until('the PBX to get the rules', () => loads() > before);
    }
    const save = (text: string) => writeFileSync(installation.app.settings.RULES_FILE, text);
    async function isExcluded(number: string): Promise<boolean> {
      const before = (await changing.calls()).length;
      await (await changing.inbound(number)).customer.hangup();
      await until('the call', async () => (await changing.calls()).length > before);
      return (await installation.app.merged((await changing.calls())[0].id)).recording.excluded;
    }

    test('applies without a reload and after one, and serve says when the include file lags', async () => {
      expect([await problem(), await isExcluded('7')]).toEqual([null, false]);
      await untilLoadedAfter(() => save('to=7 record=no'));
      expect([await isExcluded('7'), await isExcluded('1')]).toEqual([true, false]);
      expect(await problem()).toMatch(/pbx-config/);

      await untilLoadedAfter(() => installation.pbx.cli('dialplan reload'));
      expect(await isExcluded('7')).toBe(true);
      await installation.app.run('pbx-config', '--out', installation.pbx.etcDir);
      await installation.pbx.cli('dialplan reload');
      await until('the notice to go', async () => (await problem()) === null);
    });

    test('with a mistake is reported, and leaves the last good rules', async () => {
      save('to=7 recrod=no');
      expect(await until('the complaint', problem)).toMatch(/line 1: recrod is not known/);
      expect(await isExcluded('7')).toBe(true);
      await expect(installation.app.run('pbx-config', '--out', installation.pbx.etcDir)).rejects.toThrow(
        /recrod/,
      );
    });

    test('each condition matches as the manual says', async () => {
      const results = [];
      for (const [index, [conditions]] of CONDITIONS.entries()) {
        await untilLoadedAfter(() =>
          save(`# case ${index}\n${conditions} tags=case${index} # why\ntags=rest ; the others`),
        );
        await matching.begin('customer', '0800123', { callerNumber: '+4930123', callerName: `case${index}` })
          .ended;
        results.push([conditions.slice(0, 50), (await matching.noted(`case${index}`)) === '2']);
      }
      expect(results).toEqual(CONDITIONS.map(([conditions, holds]) => [conditions.slice(0, 50), holds]));
    });

    test('with no rules left, every call is recorded, and nothing stays on the PBX', async () => {
      await untilLoadedAfter(() => save('# none'));
      expect(await isExcluded('7')).toBe(false);
      await installation.expectNothingLeft(AFTER_A_CRASH);
    });
  });
});
