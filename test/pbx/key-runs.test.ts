import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { INBOUND, LEG, Installation } from './installation.js';
import { AFTER_A_CRASH } from './steps.js';

/** Longer than the gap that ends a run. */
const AFTER_RUN_MS = 1800;

describe.each(labVersions)('the resume code among digits on Asterisk %i', (version) => {
  const installation = new Installation(version);
  const agents = {
    'with the hook': {},
    'with no hook': { dialplan: { in: [INBOUND, 'Dial(<agent>)'] } },
    'behind a Local channel': {
      dialplan: { in: [INBOUND, `Dial(Local/1@<here>/n,20,${LEG})`], 1: ['Dial(<agent>)'] },
    },
  };

  for (const [who, script] of Object.entries(agents)) {
    installation.scene(
      `an amount, its # and a card that begins with 3 reach the bank from an agent ${who}`,
      script,
      async (scene) => {
        const { customer: bank, agent } = await scene.inbound();
        await scene.talk(bank, agent);
        await scene.pauseByKeys(bank, agent);
        await agent.press('25#');
        await sleep(600);
        await agent.press('3714', { gapMs: 250 });
        await scene.tellSecret(bank, agent);
        await sleep(AFTER_RUN_MS);
        expect(bank.keysHeard).toContain('25#3714');
        expect(beepGroups(agent.heard())).not.toContain(2);
        await scene.resumeByKeys(bank, agent);
        await sleep(500);
        expect(beepGroups(agent.heard()).at(-1)).toBe(2);
        expect((await scene.end(bank)).call.recording.pauses).toHaveLength(1);
      },
    );
  }

  installation.scene(
    'a resume that turns out to begin a number is undone, and the pause keeps its owner',
    {},
    async (scene) => {
      const { customer: bank, agent } = await scene.inbound();
      await scene.talk(bank, agent);
      await scene.command('pause');
      await sleep(700);
      await agent.press('#3714');
      await sleep(200);
      await scene.tellSecret(bank, agent);
      expect((await scene.command('resume')).body.recording).toMatchObject({
        state: 'recording',
        pauses: [{ source: 'api' }],
      });
      await scene.talk(bank, agent, 300);
      await scene.end(bank);
    },
  );

  installation.scene('the code twice in a row resumes at once', {}, async (scene) => {
    const { customer: bank, agent } = await scene.inbound();
    await scene.talk(bank, agent);
    await scene.pauseByKeys(bank, agent);
    await agent.press('25#3');
    await scene.tellSecret(bank, agent);
    await scene.resumeByKeys(bank, agent);
    await scene.end(bank);
  });

  describe('afterwards', () => {
    const [restart, crash] = [installation.stage(), installation.stage()];

    test('the end of a pause code is no digit, although serve started too late for its #', async () => {
      const { app, pbx } = installation;
      const { customer, agent } = await restart.inbound();
      await restart.talk(customer, agent);
      const timeout = { Variable: 'FEATURE(featuredigittimeout)', Value: '30000' };
      await pbx.ami('Setvar', { Channel: await restart.channel('agent'), ...timeout });
      await app.stop('SIGKILL');
      await agent.press('#');
      await app.start();
      await restart.pauseByKeys(customer, agent, '1');
      await restart.resumeByKeys(customer, agent);
      await restart.end(customer);
    });

    test('if serve dies during a run, the call stays paused and says so until serve is back', async () => {
      const { customer, agent } = await crash.inbound();
      await crash.talk(customer, agent);
      await crash.pauseByKeys(customer, agent);
      await agent.press('25#');
      await sleep(300);
      await installation.app.stop('SIGKILL');
      await sleep(AFTER_RUN_MS);
      const before = agent.heard().length;
      await agent.press('#3');
      await crash.tellSecret(customer, agent);
      await installation.app.start();
      expect(beepGroups(agent.heard().subarray(before))).toEqual([1]);
      await sleep(AFTER_RUN_MS);
      await crash.resumeByKeys(customer, agent);
      await crash.end(customer);
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(AFTER_A_CRASH));
  });
});
