import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, Installation } from './installation.js';
import { AFTER_A_CRASH, expectToHaveHeardSecret, scenesWithServeDown } from './steps.js';

const CUSTOMER = '5551234';
const COMPANY = '8005550100';

const script = {
  dialplan: {
    [CUSTOMER]: [OUTBOUND, `Dial(PJSIP/\${EXTEN}@<here>-customer,20,${LEG})`],
    plain: ['Dial(<agent>,20)'],
    leg: [`Dial(<agent>,20,${LEG})`],
    in: [INBOUND, `Dial(<agent>,20,${LEG})`],
  },
};

/** Asterisk rings `channel`, and sends it to `extension` once it answers. */
const AGENT_FIRST = [
  { name: 'click-to-call', channel: 'PJSIP/<here>-agent', agentRunsLeg: false },
  { name: 'click-to-call', channel: 'Local/leg@<here>/n' },
  { name: 'click-to-call', channel: 'Local/leg@<here>' },
  { name: 'click-to-call', channel: 'Local/plain@<here>/n', agentRunsLeg: false },
  { name: 'click-to-call', channel: 'Local/plain@<here>', agentRunsLeg: false },
  { name: 'a call file', channel: 'Local/leg@<here>/n' },
  { name: 'click-to-call with a codec', channel: 'Local/leg@<here>/n', codec: 'ulaw' },
  { name: 'click-to-call with a codec', channel: 'Local/plain@<here>', codec: 'ulaw', agentRunsLeg: false },
].map((flow) => ({ ...flow, extension: CUSTOMER }));

const CUSTOMER_FIRST = [
  { name: 'a callback', channel: `PJSIP/${CUSTOMER}@<here>-customer`, extension: 'in' },
  { name: 'a call file', channel: `PJSIP/${CUSTOMER}@<here>-customer`, extension: 'in' },
  { name: 'a dialler', channel: `Local/${CUSTOMER}@<here>/n`, extension: 'leg' },
  { name: 'a dialler', channel: `Local/${CUSTOMER}@<here>`, extension: 'leg' },
  { name: 'a dialler', channel: `Local/${CUSTOMER}@<here>/n`, extension: 'in' },
  { name: 'a dialler', channel: `Local/${CUSTOMER}@<here>`, extension: 'in' },
  { name: 'a dialler with a codec', channel: `Local/${CUSTOMER}@<here>/n`, extension: 'leg', codec: 'ulaw' },
];

const titleOf = ({ name, channel, extension }) => `${name}, from ${channel} to ${extension}`;

describe.each(labVersions)('originated calls on Asterisk %i', (version) => {
  const installation = new Installation(version);

  async function originate(scene, { name, channel, extension, codec }) {
    const common = {
      Channel: channel.replace('<here>', scene.name),
      CallerID: `"${scene.name}" <${COMPANY}>`,
      Context: scene.name,
      Priority: '1',
      ...(codec && { Codecs: codec }),
    };
    if (name !== 'a call file')
      return installation.pbx.ami('Originate', { ...common, Exten: extension, Async: 'true' });
    // Asterisk must not see the file half written.
    const draft = join(installation.pbx.dir, `${scene.name}.call`);
    const lines = Object.entries({ ...common, Extension: extension }).map(
      ([key, value]) => `${key}: ${value}\n`,
    );
    await writeFile(draft, lines.join(''));
    return rename(draft, join(installation.pbx.dir, `spool/outgoing/${scene.name}.call`));
  }

  /** Takes a payment on the call, and returns the verdict on it. */
  async function play(scene, flow) {
    await originate(scene, flow);
    const [customer, agent] = await Promise.all([scene.answer('customer'), scene.answer('agent')]);
    // Time for a Local channel to be optimised away.
    await sleep(400);
    await scene.takePayment(customer, agent);
    const details = await installation.pbx.cli(`core show channel ${await scene.channel('agent')}`);
    const isTranscoded =
      flow.channel.endsWith('/n') ||
      flow.channel.startsWith('Local/plain') ||
      details.includes('WriteFormat: slin');
    await Promise.all([customer.hangup(), agent.hangup()]);

    return async () => {
      expectToHaveHeardSecret(agent);
      await scene.expectNoSecretInAnyCall();
      const calls = await scene.allCalls();
      expect(calls).toHaveLength(1);
      const { call } = await scene.judge(calls[0].id);
      expect(call).toMatchObject({
        direction: 'outbound',
        to: { number: CUSTOMER },
        recording: { pauses: [{ source: 'dtmf' }], suspect: null },
      });
      if (flow.agentRunsLeg ?? true) {
        const attempts = call.attempts.filter(({ endpoint }) => endpoint === scene.endpoint('agent'));
        expect(attempts).toMatchObject([{ outcome: 'answered' }]);
      }
      expect(customer.keysHeard).toBe('');
      // Debian's 22 drops prompts where it transcodes, as it may even after an originated Local channel has left.
      if (version === 16 || flow.codec || !isTranscoded) expect(beepGroups(agent.heard())).toEqual([1, 2]);
    };
  }

  for (const [order, flows] of Object.entries({
    'agent first': AGENT_FIRST,
    'customer first': CUSTOMER_FIRST,
  })) {
    describe(`${order}, with serve up`, () => {
      for (const flow of flows) {
        installation.scene(titleOf(flow), script, async (scene) => {
          const verdict = await play(scene, flow);
          await verdict();
        });
      }
    });

    describe(`${order}, with serve down`, () => {
      const sceneWithServeDown = scenesWithServeDown(installation);
      for (const flow of flows) sceneWithServeDown(titleOf(flow), script, (scene) => play(scene, flow));
    });
  }

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
