import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { parse } from 'csv-parse/sync';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep, until } from '../lab/wait.js';
import { csvOf } from '../store/cdr.js';
import { INBOUND, Installation, LEG, OUTBOUND } from './installation.js';
import type { Scene } from './scene.js';

const cast = { outsider: {}, colleague: {} };

describe.each(labVersions)("Asterisk %i's own CDR file", (version) => {
  const installation = new Installation(version);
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
  const missedIn = stage({ in: ['Dial(<agent>,20)'] });
  const missedOut = stage({ out: ['Dial(<customer>,20)'] });
  const excluded = stage({ out: ['Set(CALLREEL_EXCLUDED=1)', 'Dial(<customer>,20)'] });
  const voicemail = stage({ in: ['Answer()', 'Dial(<agent>,1)', 'Wait(20)'] });

  async function talk(scene: Scene, call: Promise<Awaited<ReturnType<Scene['inbound']>>>) {
    const { customer, agent } = await call;
    await scene.talk(customer, agent);
    await customer.hangup();
    return agent;
  }

  const whileUp = [
    () => talk(forked, forked.inbound()),
    () => talk(missedIn, missedIn.inbound()),
    () => talk(missedOut, missedOut.outbound()),
    () => talk(excluded, excluded.outbound()),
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

  test('shows the calls that a forgotten routine left out, with serve up and down', async () => {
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
      expect(Object.fromEntries(calls.map(({ trunk, reason }) => [trunk, reason]))).toEqual({
        [missedIn.endpoint('customer')]: 'missed',
        [missedOut.endpoint('customer')]: 'missed',
        [noLeg.endpoint('customer')]: 'missed',
        [offHook.endpoint('outsider')]: 'not-in-archive',
        [forgotten.endpoint('customer')]: 'not-in-archive',
      });
      expect({ code, ...summary }).toMatchObject({
        code: 1,
        answered: 11,
        recorded: 5,
        excluded: 1,
        ivrOnly: 1,
      });
    }
  });
});
