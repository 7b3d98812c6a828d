import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { parse } from 'csv-parse/sync';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep, until } from '../lab/wait.js';
import { csvOf } from '../store/cdr.js';
import { INBOUND, Installation, LEG, OUTBOUND } from './installation.js';
import type { Scene } from './scene.js';

const TRUNKS = ['customer', 'outsider'].flatMap((role) =>
  [1, 2, 3, 4, 5, 6, 7, 8, 9].map((scene) => `scene${scene}-${role}`),
);

const cast = { outsider: {}, colleague: {} };

describe.each(labVersions)("Asterisk %i's own CDR file", (version) => {
  const installation = new Installation(version, { TRUNKS: TRUNKS.join() });
  const stage = (dialplan: Record<string, string[]>, queue?: string[]) =>
    installation.stage({ cast, dialplan, queue });

  const forked = stage({ in: [INBOUND, `Dial(<agent>&<colleague>,20,${LEG})`] });
  const queued = stage({ in: [INBOUND, 'Answer()', 'Queue(<here>)'], member: [`Dial(<agent>,20,${LEG})`] }, [
    'Local/member@<here>',
  ]);
  const transferred = stage({ away: [OUTBOUND, `Dial(<outsider>,20,${LEG})`] });
  const viaLocal = stage({
    '01632960001': [OUTBOUND, `Dial(Local/route@<here>/n,20,${LEG})`],
    route: ['Dial(<customer>,20)'],
  });
  const offHook = stage({ '01632960002': [OUTBOUND, `Dial(<customer>,20,g${LEG})`, 'Dial(<outsider>,20)'] });
  const forgotten = stage({ in: ['Dial(<agent>,20)'] });
  const noLeg = stage({ out: [OUTBOUND, 'Dial(<customer>,20)'] });
  const voicemail = stage({ in: ['Answer()', 'Dial(<agent>,1)', 'Wait(20)'] });

  async function talk(scene: Scene, call: Promise<Awaited<ReturnType<Scene['inbound']>>>) {
    const { customer, agent } = await call;
    await scene.talk(customer, agent);
    await customer.hangup();
    return agent;
  }

  const whileUp = [
    () => talk(forked, forked.inbound()),
    () => talk(queued, queued.inbound()),
    () => talk(viaLocal, viaLocal.outbound('01632960001')),
    async () => {
      const { customer, agent } = await transferred.inbound();
      await transferred.talk(customer, agent);
      const [outsider] = await Promise.all([transferred.answer('outsider'), agent.blindTransfer('away')]);
      await talk(transferred, Promise.resolve({ customer, agent: outsider }));
    },
  ];
  const whileDown = [
    () => talk(forgotten, forgotten.inbound()),
    () => talk(noLeg, noLeg.outbound()),
    async () => {
      const agent = await talk(offHook, offHook.outbound('01632960002'));
      await talk(
        offHook,
        offHook.answer('outsider').then((customer) => ({ customer, agent })),
      );
    },
    async () => {
      const customer = voicemail.begin('customer', 'in');
      (await voicemail.phones.agent.incoming()).ring();
      await sleep(2500);
      await customer.hangup();
    },
  ];

  test('shows the calls that a forgotten routine left out while serve was down', async () => {
    const { pbx, app } = installation;
    const file = await pbx.writeCdrs('loguniqueid = yes\nloguserfield = yes\nnewcdrcolumns = yes');
    await Promise.all(whileUp.map((play) => play()));
    await app.stop('SIGKILL');
    await Promise.all(whileDown.map((play) => play()));
    await until('the calls to end', async () => !(await pbx.cli('core show channels concise')).trim());
    await app.start();
    await installation.expectNothingLeft(/web ?socket/i);

    const rows: string[][] = parse(readFileSync(file));
    // With no setting, it asks the PBX for the trunks.
    delete app.settings.TRUNKS;
    for (const columns of [21, 17, 16]) {
      writeFileSync(`${file}.${columns}`, csvOf(rows.map((cells) => cells.slice(0, columns))));
      const { code, stdout } = await app
        .run('reconcile', columns === 21 ? file : `${file}.${columns}`, '--json')
        .catch((error) => error);
      const { calls, ...summary } = JSON.parse(stdout);
      expect(calls.map(({ trunk }) => trunk).sort()).toEqual([
        offHook.endpoint('outsider'),
        forgotten.endpoint('customer'),
        noLeg.endpoint('customer'),
      ]);
      expect({ code, ...summary }).toMatchObject({ code: 1, answered: 8, recorded: 5, ivrOnly: 1 });
    }
  });
});
