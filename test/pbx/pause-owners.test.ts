import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { LOOPBACK } from '../lab/ports.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, Installation } from './installation.js';
import { LOST_AT_RESUME_MS, type Scene } from './scene.js';
import { PAYMENT_LINE, transferToPaymentLine } from './steps.js';

/** The lab keeps no CDRs, and the FreePBX routines write to one. */
const NO_CDR = /Unable to find CDR/;

describe.each(labVersions)('who may end a pause on Asterisk %i', (version) => {
  const installation = new Installation(version, {}, async ({ app, pbx }) => {
    writeFileSync((app.settings.RULES_FILE = join(pbx.dir, 'rules')), 'to=consent record=paused\n');
  });
  const stateAfter = async (scene: Scene, verb: string) => {
    const { status, body } = await scene.command(verb);
    return `${status} ${body.recording?.state ?? body.code}`;
  };

  installation.scene("a CRM's pause and resume leave the agent's own pause", {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    await scene.pauseByKeys(customer, agent);
    expect([await stateAfter(scene, 'pause'), await stateAfter(scene, 'resume')]).toEqual([
      '200 paused',
      '200 paused',
    ]);
    await scene.tellSecret(customer, agent);
    expect(await stateAfter(scene, 'resume?force=true')).toBe('200 recording');
    await scene.talk(customer, agent, LOST_AT_RESUME_MS);
    await sleep(400);
    await scene.end(customer);
    expect(beepGroups(agent.heard())).toEqual([1, 2]);
  });

  installation.scene(
    'they are no consent',
    { dialplan: { consent: ['AGI(agi://127.0.0.1:<agi>/inbound)', `Dial(<agent>,20,${LEG})`] } },
    async (scene) => {
      const { customer, agent } = await scene.inbound('consent');
      expect([await stateAfter(scene, 'pause'), await stateAfter(scene, 'resume')]).toEqual([
        '200 paused',
        '200 paused',
      ]);
      await scene.tellSecret(customer, agent);
      await scene.resumeByKeys(customer, agent);
      await scene.end(customer);
    },
  );

  installation.scene(
    'they leave the pause of a payment line that the customer was transferred into',
    { cast: { second: {} }, dialplan: { 9: PAYMENT_LINE } },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      await transferToPaymentLine(scene, agent, '9');
      await sleep(300);
      expect([await stateAfter(scene, 'pause'), await stateAfter(scene, 'resume')]).toEqual([
        '200 paused',
        '409 pause_shared',
      ]);
      await scene.tellSecret(customer);
      await customer.press('4242');
      await scene.talk(customer, await scene.answer('second'));
      await customer.hangup();
      await scene.judge();
    },
  );

  installation.scene(
    'a second call on the same leg is paused by API',
    {
      cast: { second: {} },
      dialplan: {
        in: [
          'Gosub(callreel-freepbx,check,1(in,100))',
          'Gosub(callreel-freepbx,start,1(force,in,100))',
          `Dial(<agent>,20,${LEG})`,
        ],
        2: [
          'Gosub(callreel-freepbx,stop,1)',
          'Wait(0.5)',
          'Gosub(callreel-freepbx,start,1(force,in,100))',
          `Dial(<second>,20,${LEG})`,
        ],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      const first = [await scene.talk(customer, agent)];
      expect([await stateAfter(scene, 'pause'), await stateAfter(scene, 'resume')]).toEqual([
        '200 paused',
        '200 recording',
      ]);
      const [second] = await Promise.all([scene.answer('second'), agent.blindTransfer('2')]);
      const later = [await scene.talk(customer, second)];
      const { status, body } = await installation.app.api(
        `/v1/endpoints/${scene.endpoint('second')}/pause`,
        'POST',
      );
      expect([status, await scene.recorders()]).toEqual([200, 0]);
      await scene.tellSecret(customer, second);
      await customer.hangup();
      await scene.judge(await scene.id(), first);
      await scene.judge(body.id, later);
    },
  );

  const limited = installation.stage({
    cast: { second: {} },
    dialplan: { 2: [INBOUND, `Dial(<second>,20,${LEG})`] },
  });
  const [abandoned, late] = [installation.stage(), installation.stage()];

  describe('one at a time', () => {
    test("an agent's token never ends another's lock, and commands only the call that the agent is on", async () => {
      const { app } = installation;
      const { stdout } = await app.run(
        'token',
        'create',
        'page',
        '--scopes',
        'control',
        '--agents',
        limited.endpoint('agent'),
      );
      const headers = { authorization: `Bearer ${/crl_\S+/.exec(stdout)[0]}` };
      await until('the token to be known', async () => (await fetch(`${app.url}/v1/me`, { headers })).ok, {
        intervalMs: 300,
      });
      const asAgent = async (verb: string) => {
        const response = await fetch(`${app.url}/v1/calls/${await limited.id()}/${verb}`, {
          method: 'POST',
          headers,
        });
        const body = await response.json();
        return `${response.status} ${body.recording?.state ?? body.code}`;
      };

      const { customer, agent } = await limited.inbound();
      await limited.talk(customer, agent);
      expect(await stateAfter(limited, 'pause?lock=true')).toBe('200 paused');
      const answers = [];
      for (const verb of ['resume', 'pause', 'resume', 'resume?force=true'])
        answers.push(await asAgent(verb));
      expect(answers).toEqual(['409 pause_locked', '200 paused', '200 paused', '409 pause_locked']);
      await limited.tellSecret(customer, agent);
      expect(await stateAfter(limited, 'resume')).toBe('200 recording');

      const [second] = await Promise.all([limited.answer('second'), agent.blindTransfer('2')]);
      await limited.talk(customer, second);
      await limited.pauseByKeys(customer, second);
      for (const verb of ['resume?force=true', 'stop']) expect(await asAgent(verb)).toBe('403 forbidden');
      await limited.tellSecret(customer, second);
      await limited.resumeByKeys(customer, second);
      await limited.end(customer);
    });

    test('a resume that waited for a frozen serve does not end a newer pause, whether or not its client has gone', async () => {
      const { app } = installation;
      const scenes = [abandoned, late];
      const legs = [await abandoned.inbound(), await late.inbound()];
      const onBoth = (play) =>
        Promise.all(scenes.map((scene, index) => play(scene, legs[index].customer, legs[index].agent)));
      await onBoth((scene, customer, agent) => scene.talk(customer, agent));
      const ids = await onBoth(async (scene) => (await scene.command('pause')).body.id);
      await sleep(700);

      process.kill(app.pid, 'SIGSTOP');
      let answer;
      try {
        const socket = connect(Number(app.settings.HTTP_PORT), LOOPBACK);
        socket.end(
          `POST /v1/calls/${ids[0]}/resume?force=true HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${app.settings.ADMIN_TOKEN}\r\n\r\n`,
        );
        await once(socket, 'finish');
        socket.destroy();
        answer = app.api(`/v1/calls/${ids[1]}/resume?force=true`, 'POST');
        await onBoth((scene, customer, agent) => scene.resumeByKeys(customer, agent));
        await onBoth((scene, customer, agent) => scene.pauseByKeys(customer, agent));
      } finally {
        process.kill(app.pid, 'SIGCONT');
      }
      expect(await answer).toMatchObject({ status: 200, body: { recording: { state: 'paused' } } });
      await onBoth((scene, customer, agent) => scene.tellSecret(customer, agent));
      await onBoth((scene, customer) => scene.end(customer));
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(NO_CDR));
  });
});
