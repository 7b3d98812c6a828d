import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, Installation, LEG, ROUTINES } from './installation.js';
import type { Scene } from './scene.js';
import { CONFERENCE, enter, keyIn } from './steps.js';

describe.each(labVersions)('why an agent has no call to pause, on Asterisk %i', (version) => {
  const installation = new Installation(version, { PBX_LINKS: 'scene1-branch' }, async ({ app, pbx }) => {
    writeFileSync((app.settings.RULES_FILE = join(pbx.dir, 'rules')), 'to=5550777 record=no\n');
  });

  async function answerFor(endpoint: string): Promise<string> {
    const path = `/v1/endpoints/${encodeURIComponent(endpoint)}/pause`;
    const { status, body } = await installation.app.api(path, 'POST');
    return status === 200 ? `200 ${body.recording.state}` : `${status} ${body.code} ${body.reason}`;
  }

  const untilReason = (scene: Scene, reason: string) =>
    until(
      reason,
      async () => (await answerFor(scene.endpoint('agent'))) === `404 endpoint_not_on_call ${reason}`,
    );

  /** A call that is still being connected is `unconfirmed` too, so this waits for the bridge. */
  async function expectDoubt(scene: Scene) {
    const path = `core show channel ${await scene.channel('agent')}`;
    await until('the bridge', async () => /Bridge ID: [\w-]{36}/.test(await installation.pbx.cli(path)));
    await sleep(500);
    expect(await answerFor(scene.endpoint('agent'))).toBe('404 endpoint_not_on_call unconfirmed');
  }

  for (const [name, role, reason, before] of [
    ['a call to another PBX may be recorded there', 'branch', 'unconfirmed', 'NoOp()'],
    ['an internal call is not recorded', 'second', 'not_recorded', 'NoOp()'],
    ['another system may record an internal call', 'second', 'unconfirmed', 'MixMonitor(<here>.wav)'],
  ]) {
    const script = { cast: { [role]: {} }, dialplan: { 2: [before, `Dial(<${role}>)`] } };
    installation.scene(name, script, async (scene) => {
      const agent = scene.dial('agent', '2');
      await scene.answer(role);
      await (reason === 'unconfirmed' ? expectDoubt(scene) : untilReason(scene, reason));
      await agent.hangup();
      await untilReason(scene, 'no_call');
    });
  }

  const untilStopped = (scene: Scene) =>
    until('stopped', async () => (await answerFor(scene.endpoint('agent'))) === '200 stopped');

  for (const [name, first] of [
    ['a missed call', 'NoOp()'],
    ['a call that the dialplan leaves out', 'Set(CALLREEL_EXCLUDED=1)'],
  ]) {
    installation.scene(
      `${name} is not recorded`,
      { dialplan: { in: [first, 'Dial(<agent>)'] } },
      async (scene) => {
        const { customer } = await scene.inbound();
        await until(
          'the call to be listed',
          async () => (await scene.allCalls())[0]?.recording.state === 'absent',
        );
        await untilReason(scene, 'not_recorded');
        await customer.hangup();
      },
    );
  }

  const ruledOut = { dialplan: { 5550777: [`Dial(<agent>,20,${ROUTINES})`] } };
  installation.scene('a call that a rule leaves out is stopped', ruledOut, async (scene) => {
    const { customer } = await scene.inbound('5550777');
    await untilStopped(scene);
    await customer.hangup();
  });

  installation.scene('a ringing phone is in doubt, and a stopped call says so', {}, async (scene) => {
    const customer = scene.begin('customer', 'in');
    const agent = await scene.phones.agent.incoming();
    agent.ring();
    await untilReason(scene, 'unconfirmed');
    await agent.answer();
    await customer.answered;
    expect((await scene.command('stop')).status).toBe(200);
    await untilStopped(scene);
    await customer.hangup();
  });

  installation.scene('a conference with a recorded guest is in doubt', CONFERENCE, async (scene) => {
    const legs = [await enter(scene, 'customer', 'guest'), await enter(scene, 'second', 'room')];
    legs.push(await enter(scene, 'agent', 'room'));
    await expectDoubt(scene);
    await Promise.all(legs.map((leg) => leg.hangup()));
  });

  installation.scene(
    'an agent who consults a colleague is not called unrecorded',
    { cast: { second: {} }, dialplan: { in: [INBOUND, `Dial(<agent>,20,t${LEG})`], 2: ['Dial(<second>)'] } },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await sleep(500);
      await keyIn(agent, '*2', '2');
      const second = await scene.answer('second');
      await expectDoubt(scene);
      await Promise.all([customer, agent, second].map((leg) => leg.hangup()));
    },
  );

  const idle = installation.stage();
  test('a name that the PBX does not know is not an agent on no call', async () => {
    const agent = idle.endpoint('agent');
    expect(await answerFor(agent)).toBe('404 endpoint_not_on_call no_call');
    for (const name of ['nobody', `PJSIP/${agent}`, `${agent} `, `${agent}?x`, agent.slice(0, -1)])
      expect(await answerFor(name)).toBe('404 endpoint_not_on_call unknown_endpoint');
  });

  test('where callreel cannot look, it claims nothing', async () => {
    await installation.pbx.cli('module unload res_ari_endpoints.so');
    expect(await answerFor(idle.endpoint('agent'))).toBe('404 endpoint_not_on_call unconfirmed');
    await installation.pbx.stop();
    await until('a 503', async () =>
      (await answerFor(idle.endpoint('agent'))).startsWith('503 pbx_unavailable'),
    );
  });
});
