import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { Installation } from './installation.js';
import { note } from './steps.js';

const OWN_ROUTINES = `
[own]
exten => s,1,Log(NOTICE,\${ARG1} \${ARG2}=\${ARGC} \${ARG3})
 same => n,Return()
`;

describe.each(labVersions)('a dialplan that `callreel dialplan` has edited, on Asterisk %i', (version) => {
  const installation = new Installation(version);
  beforeAll(async () => {
    const { pbx, app } = installation;
    const file = join(pbx.etcDir, 'extensions.conf');
    appendFileSync(file, OWN_ROUTINES);
    await app.run('dialplan', file, '--apply');
    await pbx.cli('dialplan reload');
  });

  installation.scene(
    'records an inbound call, and runs its own routines with their arguments',
    { dialplan: { in: ['Dial(<agent>,20,tB(own^s^1(<here>^caller^a b))b(own,s,1(<here>,leg,${EXTEN})))'] } },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.takePayment(customer, agent);
      expect((await scene.end(customer)).call.direction).toBe('inbound');
      expect([await scene.noted('caller'), await scene.noted('leg')]).toEqual(['3 a b', '3 in']);
    },
  );

  installation.scene(
    'records an outbound call from within ExecIf, with a routine that has a short address',
    {
      dialplan: {
        out: ['ExecIf($["${EXTEN}" = "in"]?Hangup():dial(<customer>,,b(header^1)))'],
        header: [note('header', '${CHANNEL(endpoint)}'), 'Return()'],
      },
    },
    async (scene) => {
      const { customer, agent } = await scene.outbound();
      await scene.takePayment(customer, agent);
      expect((await scene.end(customer)).call.direction).toBe('outbound');
      expect(await scene.noted('header')).toBe(scene.endpoint('customer'));
    },
  );

  installation.scene(
    'records a call to a queue whose options are in a variable',
    { dialplan: { in: ['Set(options=t)', 'Queue(<here>,${options},,,20)'] }, queue: ['<agent>'] },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.takePayment(customer, agent);
      expect((await scene.end(customer)).call.queues).toEqual([scene.name]);
    },
  );

  installation.scene(
    'records an inbound RetryDial',
    { dialplan: { in: ['RetryDial(,1,2,<agent>)'] } },
    async (scene) => {
      const { customer, agent } = await scene.inbound();
      await scene.takePayment(customer, agent);
      expect((await scene.end(customer)).call.attempts).toMatchObject([{ outcome: 'answered' }]);
    },
  );
});
