import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { oneOf, seededRandom } from '../lab/random.js';
import { sleep } from '../lab/wait.js';
import { Installation } from './installation.js';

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
          await post('resume');
        }
        await scene.talk(customer, agent);
        const [[, ...answers]] = await Promise.all([storm(), sleep(270).then(() => customer.hangup())]);
        expect(answers.filter(({ status }) => status !== 200 && status !== 409)).toEqual([]);
        expect((await scene.judge()).call.recording.interrupted).toBe(false);
      },
    );
  }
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
