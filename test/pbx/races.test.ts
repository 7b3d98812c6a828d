import { mkdirSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { oneOf, seededRandom } from '../lab/random.js';
import { sleep } from '../lab/wait.js';
import { Installation } from './installation.js';
import { note } from './steps.js';

/** What Asterisk says of a recorder that meets its fence, and of a tone cut short by a hangup. */
const LOST_A_RACE = /Unable to open file|Cannot open|Playback failed|Abnormal .Gosub.callreel-key/;

const rigs = labVersions.map((version) => {
  const installation = new Installation(version);
  for (let seed = 1; seed <= 3; seed++) {
    installation.scene(
      `keys, API and hangup racing on ${version} leave no second recorder, and none after a pause (${seed})`,
      {},
      async (scene) => {
        const random = seededRandom(seed);
        const pick = (...choices) => oneOf(random, choices);
        const { customer, agent } = await scene.inbound();
        const id = await scene.id();
        const post = (verb) => installation.app.api(`/v1/calls/${id}/${verb}`, 'POST');
        // A two-key press is released after some 260 ms.
        const storm = () =>
          Promise.all([
            agent.press(pick('#1', '#3')),
            ...Array.from({ length: 6 }, () =>
              sleep(230 + random() * 70).then(() => post(pick('pause', 'resume'))),
            ),
          ]);

        for (let round = 0; round < 3; round++) {
          await storm();
          await sleep(250);
          const { state } = (await installation.app.call(await scene.id())).recording;
          expect(await scene.recorders()).toBe(state === 'recording' ? 1 : 0);
          expect((await post('pause')).status).toBe(200);
          await scene.tellSecret(customer, agent);
          expect(await scene.recorders()).toBe(0);
          await post('resume?force=true');
        }
        await scene.talk(customer, agent);
        const [[, ...answers]] = await Promise.all([storm(), sleep(270).then(() => customer.hangup())]);
        expect(answers.filter(({ status }) => status !== 200 && status !== 409)).toEqual([]);
        expect((await scene.judge()).call.recording.interrupted).toBe(false);
      },
    );
  }

  installation.scene(
    `a hangup on ${version} is noted though a recorder is just starting`,
    {},
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      // MixMonitor has made the step's folder, and has not yet published its id.
      const [step, leg] = [await scene.nextStepFile(), await scene.uniqueId('customer')];
      mkdirSync(step.replace(/\.step$/, ''));
      writeFileSync(step, `<1|${Date.now()}|recording|rollover||${leg}|app>\n`);
      const { call } = await scene.end(customer);
      expect(call.recording).toMatchObject({ interrupted: false, suspect: null });
    },
  );

  installation.scene(
    `a pause routine in a hangup handler on ${version} lets the rest of the handler run`,
    {
      dialplan: {
        plain: ['Set(CHANNEL(hangup_handler_push)=<here>,last,1)', 'Dial(<agent>)'],
        last: ['Gosub(callreel-pause,s,1)', note('state', '${CALLREEL_STATE}'), 'Return()'],
      },
    },
    async (scene) => {
      const { customer } = await scene.inbound('plain');
      await customer.hangup();
      // The routine cannot wait here, so serve's answer may or may not be in time.
      expect(await scene.noted('state')).toMatch(/^(paused|unconfirmed)$/);
    },
  );
  return installation;
});

describe('afterwards', () => {
  test('nothing is left on the PBX', async () => {
    for (const installation of rigs) await installation.expectNothingLeft(LOST_A_RACE);
  });

  test('tones came by snoop only where a hangup cannot make that crash Asterisk', () => {
    for (const { pbx } of rigs) expect(pbx.log().includes('<Snoop/')).toBe(pbx.version > 20);
  });
});
