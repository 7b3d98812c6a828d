import { once } from 'node:events';
import { createRequire } from 'node:module';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { LOOPBACK } from '../lab/ports.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, Installation } from './installation.js';

const WebSocket = createRequire(createRequire(import.meta.url).resolve('ari-client'))('ws');

describe.each(labVersions)('the keys work and the agent hears the beep on Asterisk %i', (version) => {
  const installation = new Installation(version);

  installation.scene(
    'in a three-way call by feature code',
    {
      cast: { second: {} },
      dialplan: { in: [INBOUND, `Dial(<agent>,20,t${LEG})`], 2: [`Dial(<second>,20,${LEG})`] },
    },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      await agent.press('*2');
      await sleep(400);
      await agent.press('2');
      const second = await scene.answer('second');
      await sleep(500);
      await agent.press('*3');
      await sleep(800);
      const [byCustomer, byAgent] = [customer.heard().length, agent.heard().length];
      await scene.pauseByKeys(customer, agent);
      await sleep(500);
      expect(beepGroups(agent.heard().subarray(byAgent))).toEqual([1]);
      expect(beepGroups(customer.heard().subarray(byCustomer))).toEqual([1]);
      await scene.end(customer, agent, second);
    },
  );

  installation.scene('after a command, while the customer sends no RTP', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    customer.say(null);
    await sleep(200);
    for (const verb of ['pause', 'resume']) {
      await scene.command(verb);
      await sleep(1000);
    }
    expect([beepGroups(agent.heard()), beepGroups(customer.heard())]).toEqual([
      [1, 2],
      [1, 2],
    ]);
    expect(agent.keysHeard).toBe('');
    await scene.talk(customer, agent);
    await scene.end(customer);
  });

  installation.scene('soon after keys that are held for long', {}, async (scene) => {
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    await agent.press('#1', { durationMs: 1700 });
    await sleep(1200);
    expect(beepGroups(agent.heard())).toEqual([1]);
    await scene.tellSecret(customer, agent);
    await scene.end(customer);
  });

  describe('one at a time', () => {
    const slow = installation.stage({ dialplan: { in: [INBOUND, 'Dial(<agent>)'] } });
    const foreign = installation.stage({
      dialplan: { in: [INBOUND, 'Answer()', 'Stasis(other)'], agent: ['Answer()', 'Stasis(other)'] },
    });

    test('with a long featuredigittimeout, for an agent with no hook', async () => {
      const { customer, agent } = await slow.inbound();
      await slow.talk(customer, agent);
      const Channel = await slow.channel('agent');
      await installation.pbx.ami('Setvar', {
        Channel,
        Variable: 'FEATURE(featuredigittimeout)',
        Value: '3000',
      });
      await agent.press('#');
      await sleep(1500);
      await slow.pauseByKeys(customer, agent, '1');
      await slow.end(customer);
    });

    test("in another ARI application's mixing bridge", async () => {
      const { pbx, app } = installation;
      const headers = { authorization: `Basic ${btoa(`callreel:${app.settings.ARI_PASSWORD}`)}` };
      const ari = `${LOOPBACK}:${pbx.httpPort}/ari`;
      const socket = new WebSocket(`ws://${ari}/events?app=other`, { headers });
      const started = [];
      socket.on(
        'message',
        (text) => JSON.parse(text).type === 'StasisStart' && started.push(JSON.parse(text).channel.id),
      );
      await once(socket, 'open');
      try {
        const [customer, agent] = [foreign.begin('customer', 'in'), foreign.dial('agent', 'agent')];
        await until('both to enter Stasis', () => started.length === 2);
        for (const path of ['bridges/other?type=mixing', `bridges/other/addChannel?channel=${started}`])
          expect((await fetch(`http://${ari}/${path}`, { method: 'POST', headers })).ok).toBe(true);
        await sleep(300);
        await foreign.takePayment(customer, agent);
        await foreign.end(customer, agent);
      } finally {
        socket.close();
      }
    });

    test('nothing is left on the PBX', () => installation.expectNothingLeft(/web ?socket/i));
  });
});
