import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import * as schemas from '../../src/http/schemas/calls.js';
import { labVersions } from '../lab/asterisk-install.js';
import { collectEvents } from '../lab/events.js';
import { LOOPBACK } from '../lab/ports.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, OUTBOUND, ROUTINES, Installation } from './installation.js';

/** Asterisk sends its first RTCP report after 5 s. */
const TALK_MS = 6000;
const REFUSALS = [486, 480, 603, 600, 404, 408, 500, 503, 504];

const between = (least: number, most: number) => ({
  asymmetricMatch: (value: unknown) => typeof value === 'number' && value >= least && value <= most,
  toString: () => `between ${least} and ${most}`,
});

describe.each(labVersions)('call quality on Asterisk %i', (version) => {
  const installation = new Installation(version);
  const statsOf = async (query: string) => (await installation.app.api(`/v1/stats?${query}`)).body;
  let stream: ReturnType<typeof collectEvents>;
  beforeAll(async () => void (stream = collectEvents(await installation.app.fetch('/v1/events'))));

  installation.scene(
    "a carrier's figures are those of what it really answered",
    {
      cast: { carrier: {}, mobile: {} },
      dialplan: {
        '_+X.': [OUTBOUND, `Dial(<carrier>,20,${LEG})`],
        '+1555': [OUTBOUND, `Dial(<carrier>&<mobile>,20,${LEG})`],
      },
    },
    async (scene) => {
      /** The carrier says nothing but 100 for a while. The agent's phone times what it sees. */
      async function call(number: string, silenceMs: number, code: number, answerer = 'carrier') {
        const agent = scene.begin('agent', number);
        const leg = await scene.phones[answerer].incoming();
        await sleep(silenceMs);
        if (code !== 200) return (leg.reject(code), void (await agent.ended));
        await leg.answer();
        const start = performance.now();
        await sleep(500);
        await agent.hangup();
        await leg.ended;
        return performance.now() - start;
      }
      for (const code of REFUSALS) await call('+4420', 0, code);
      const talksMs = [await call('+3310', 400, 200), await call('+3311', 1200, 200)];
      await call('+1555', 0, 200, 'mobile');
      for (const { id } of await scene.calls()) await installation.app.merged(id);

      const endpoint = scene.endpoint('carrier');
      const { totals, groups } = await statsOf(`endpoint=${endpoint}&groupBy=prefix`);
      const acdMs = (talksMs[0] + talksMs[1]) / 2;
      // Nine refusals, of which four are the called party's and four the network's; two answers; one lost fork.
      expect(totals).toEqual({
        ...{ attempts: 12, answered: 2, asr: 2 / 12, ser: 2 / 12, seer: 6 / 12, isa: 4 / 12, ner: 6 / 11 },
        acdMs: between(acdMs - 250, acdMs + 250),
        pddMs: { p50: between(0, 399), p95: between(1195, 1800) },
        sipCodes: { 200: 2, ...Object.fromEntries(REFUSALS.map((code) => [code, 1])) },
        outcomes: { answered: 2, busy: 2, 'no-answer': 2, cancelled: 1, rejected: 2, failed: 3 },
        causes: { unreachable: 0, 'no-response': 0 },
        media: null,
      });
      expect(groups).toMatchObject([
        { key: '+15', attempts: 1, asr: 0, ner: null },
        { key: '+33', attempts: 2, asr: 1, pddMs: { p50: between(395, 1000) } },
        { key: '+44', attempts: 9, asr: 0, ner: 4 / 9 },
      ]);
      const metrics = await (await installation.app.fetch('/metrics')).text();
      expect(metrics).toContain(`{endpoint="${endpoint}",code="503",outcome="failed",delivery="lost"} 1\n`);
      expect(metrics).toContain(
        `{endpoint="${endpoint}",code="200",outcome="answered",delivery="delivered"} 2\n`,
      );
    },
  );

  installation.scene(
    'a Local leg is an attempt, but no INVITE',
    { dialplan: { in: [INBOUND, `Dial(Local/desk@<here>/n,20,${LEG})`], desk: [`Dial(<agent>,20,${LEG})`] } },
    async (scene) => {
      const { customer } = await scene.inbound();
      await customer.hangup();
      await installation.app.merged(await scene.id());
      const { totals, groups } = await statsOf(`number=${scene.endpoint('customer')}&groupBy=endpoint`);
      expect(totals).toMatchObject({ attempts: 2, asr: 1, ser: 1, sipCodes: { 200: 1 } });
      expect(groups).toMatchObject([
        { key: `desk@${scene.name}`, asr: 1, ner: 1, ser: null },
        { key: scene.endpoint('agent'), ser: 1 },
      ]);
    },
  );

  async function talk(scene) {
    const { customer } = await scene.inbound();
    await sleep(TALK_MS);
    await customer.hangup();
    const id = await scene.id();
    await installation.app.merged(id);
    return until('both legs to end', () =>
      installation.app.call(id).then((call) => call.attempts[0].endedAt && call),
    );
  }

  installation.scene(
    "each leg has its own media figures: the PBX's count of lost packets, or the phone's",
    {
      cast: {
        customer: { loss: 0.1, rtcp: { rttMs: 40, packetsLost: 0, jitterMs: 1 } },
        agent: { rtcp: { rttMs: 300, packetsLost: 54, jitterMs: 60 } },
      },
    },
    async (scene) => {
      const call = await talk(scene);
      expect(schemas.call.parse(call)).toEqual(call);
      expect(call.media).toMatchObject({ lossRatio: between(0.05, 0.13), rttMs: between(39, 250) });
      // The agent is sent the 270 or so packets that the customer did not drop.
      const { media } = call.attempts[0];
      expect(media).toEqual({
        lossRatio: between(0.17, 0.22),
        jitterMs: version >= 18 ? 60 : between(0, 59),
        rttMs: between(299, 550),
        mosEstimate: between(1, 2.6),
      });
      expect((await statsOf(`endpoint=${scene.endpoint('agent')}`)).totals.media).toEqual(media);

      await until('the last event', () =>
        stream.events.some(({ data }) => data.id === call.id && data.recording.sha256),
      );
      const states = stream.events
        .filter(({ data }) => data.id === call.id)
        .map(({ data }) => data.recording.state);
      expect([...new Set(states)].slice(-3)).toEqual(['recording', 'merging', 'ready']);
    },
  );

  installation.scene(
    'phones that send no RTCP get no figures',
    { cast: { customer: { loss: 0.1 } } },
    async (scene) => {
      expect(await talk(scene)).toMatchObject({
        media: null,
        attempts: [{ outcome: 'answered', media: null }],
      });
    },
  );

  describe('afterwards', () => {
    test('the status shows nothing left', async () => {
      await installation.expectNothingLeft();
      const merge = { waiting: 0, failed: 0, oldestMs: null };
      expect((await installation.app.api('/v1/status')).body).toMatchObject({
        ari: true,
        liveCalls: 0,
        merge,
      });
    });
  });
});

describe.each(labVersions)('trunks, queues and coverage on Asterisk %i', (version) => {
  const silent = createSocket('udp4');
  afterAll(() => void silent.close());
  const installation = new Installation(version, {}, async ({ app, files }) => {
    await once(silent.bind(0, LOOPBACK), 'listening');
    app.settings.TRUNKS = [
      'dead',
      ...[failover, queue, forgotten].map((each) => each.endpoint('customer')),
    ].join();
    files['pjsip.conf'] = `[dead]\ntype = endpoint\nallow = ulaw\naors = dead
[dead]\ntype = aor\ncontact = sip:${LOOPBACK}:${silent.address().port}\nqualify_frequency = 1\nqualify_timeout = 0.5\n`;
  });
  const failover = installation.stage({
    dialplan: { out: [`Dial(PJSIP/5550142@dead,20,${ROUTINES})`, `Dial(<customer>,20,${ROUTINES})`] },
  });
  const queue = installation.stage({
    queue: [],
    dialplan: { in: ['Answer()', `Queue(<here>,${ROUTINES})`] },
  });
  const forgotten = installation.stage({
    dialplan: {
      in: ['Dial(<agent>)'],
      private: ['Set(CALLREEL_EXCLUDED=1)', 'Dial(<agent>)'],
      whole: [`Dial(<agent>,20,${ROUTINES})`],
    },
  });
  const ask = async (path: string) => (await installation.app.api(`/v1/${path}`)).body;
  const untilChecking = () =>
    until('the trunks to be checked', async () => (await ask('status')).checkingTrunks);
  let since: string;
  beforeAll(() => untilChecking().then(() => (since = new Date().toISOString())));

  test('a carrier that qualify finds unreachable has an NER of 0, though the backup took the call', async () => {
    const isUnreachable = async () => /Unavail/.test(await installation.pbx.cli('pjsip show contacts'));
    await until('qualify to give up', isUnreachable, { intervalMs: 200 });
    const { customer, agent } = await failover.outbound();
    await failover.talk(customer, agent);
    await customer.hangup();
    await installation.app.merged(await failover.id());

    const backup = failover.endpoint('customer');
    for (const groupBy of ['endpoint', 'trunk']) {
      expect(schemas.report.parse(await ask(`stats?groupBy=${groupBy}`)).groups).toMatchObject([
        { key: 'dead', attempts: 1, ner: 0, sipCodes: {}, causes: { unreachable: 1 } },
        { key: backup, attempts: 1, ner: 1 },
      ]);
    }
    expect((await ask('calls?endpoint=dead&cause=unreachable')).items).toMatchObject([{ trunk: backup }]);
    expect(await ask(`coverage?since=${since}`)).toEqual({
      answered: 1,
      recorded: 1,
      excluded: 0,
      missed: 0,
      unwatchedMs: 0,
    });
    expect(await (await installation.app.fetch('/metrics')).text()).toContain(
      'callreel_unreached_attempts_total{endpoint="dead",direction="outbound",cause="unreachable"} 1\n',
    );
  });

  test('a caller who gives up in a queue with no agents is in its statistics, and was never answered', async () => {
    const customer = queue.begin('customer', 'in');
    await customer.answered;
    await sleep(1500);
    await customer.hangup();
    const { waitMs } = await installation.app.merged(await queue.id());

    expect(waitMs).toBeGreaterThan(1000);
    const calls = { total: 1, answered: 0, abandoned: 1, waitMs: { mean: waitMs } };
    for (const [groupBy, key] of Object.entries({ queue: queue.name, trunk: queue.endpoint('customer') })) {
      const { groups } = await ask(`stats?direction=inbound&groupBy=${groupBy}`);
      expect(groups).toMatchObject([{ key, attempts: 0, answered: 0, acdMs: null, calls }]);
    }
    expect((await ask('calls?direction=inbound&minSeconds=1')).items).toEqual([]);
    expect(await ask(`coverage?since=${since}`)).toMatchObject({ answered: 1 });
  });

  test('a forgotten Dial is missed, and a call that was left out is counted apart', async () => {
    for (const [index, number] of ['in', 'private', 'whole'].entries()) {
      const { customer, agent } = await forgotten.inbound(number);
      await forgotten.talk(customer, agent);
      const { id } = await until('the call to be listed', async () => (await forgotten.allCalls())[index]);
      await customer.hangup();
      await installation.app.merged(id);
    }
    expect(await ask(`coverage?since=${since}`)).toMatchObject({
      answered: 4,
      recorded: 2,
      excluded: 1,
      missed: 1,
    });
    expect((await ask('calls?missed=true')).items).toMatchObject([{ to: { number: 'in' } }]);
    const csv = await (await installation.app.fetch('/v1/calls.csv?excluded=true')).text();
    expect(csv.split('\r\n').slice(1)).toEqual([
      expect.stringMatching(/-customer,\d*,false,false,true,,,,$/),
      '',
    ]);
  });

  test.each([
    [
      'serve is frozen',
      () => process.kill(installation.app.pid, 'SIGSTOP'),
      () => process.kill(installation.app.pid, 'SIGCONT'),
    ],
    ['serve is killed', () => installation.app.stop('SIGKILL'), () => installation.app.start()],
    [
      'Asterisk is frozen',
      () => process.kill(installation.pbx.pid, 'SIGSTOP'),
      () => process.kill(installation.pbx.pid, 'SIGCONT'),
    ],
  ])('the time in which %s is unwatched', async (name, begin, end) => {
    await untilChecking();
    const from = new Date().toISOString();
    await begin();
    // A silent PBX is known to be gone only after some seconds.
    if (name.startsWith('Asterisk'))
      await until('the link to drop', async () => !(await ask('status')).checkingTrunks);
    await sleep(4000);
    await end();
    await untilChecking();
    const to = new Date().toISOString();
    expect((await ask(`coverage?since=${from}`)).unwatchedMs).toBeGreaterThanOrEqual(4000);
    expect((await ask(`coverage?since=${to}`)).unwatchedMs).toBe(0);
  });
});
