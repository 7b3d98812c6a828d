import { afterAll, expect, jest, test } from '@jest/globals';
import { openBackend } from '../../src/cli/backend.js';
import { replaceOutcome } from '../../src/db/calls/changes.js';
import { Feed } from '../../src/monitoring/events.js';
import { Metrics } from '../../src/monitoring/metrics.js';
import { CallPersister } from '../../src/pipeline/call-persister.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { Spool } from '../../src/spool/spool.js';
import { inPlace, sourcesOf } from '../../src/worker/merge-job.js';
import { until } from '../lab/wait.js';
import { recordingLog, tempFolders } from './fixtures.js';
import { SpooledCall } from './spooled-call.js';

const closers: (() => Promise<void>)[] = [];
afterAll(() => Promise.all(closers.map((close) => close())));
const folder = tempFolders();
const PATIENT = { timeoutMs: 60_000 };

/** A persister that has just been given this many ended calls. The test stands in for the worker. */
async function withBacklog(size: number) {
  const [log, spool, feed] = [recordingLog(), new Spool(folder()), new Feed()];
  const backend = await openBackend(loadStoreSettings(undefined, { CALLREEL_DATA_DIR: folder() }), log);
  const { store } = backend;
  const calls = Array.from({ length: size }, () => new SpooledCall(spool).hangUp());
  const spies = {
    save: jest.spyOn(store, 'save'),
    mergedIds: jest.spyOn(store, 'mergedIds'),
    outcomes: jest.spyOn(store, 'outcomes'),
  };
  const persister = new CallPersister({
    ...{ ...backend, log, spool, feed, metrics: new Metrics(), route: inPlace(spool) },
    ...{ eventLog: { noteOutcome: async () => {} }, pbx: 'local', gap: 'skip' },
  });
  closers.push(() => persister.close().then(() => backend.close()));
  for (const { record } of calls) persister.update(record);
  return {
    ...{ store, spool, feed, persister, calls, spies },
    untilQueued: () => until('the last job', () => backend.queue.has(calls.at(-1).id), PATIENT),
    /** All in one transaction, as a start finds what other hosts' workers have merged. */
    async merge(some: SpooledCall[]) {
      await (await backend.database.ready()).transaction().execute(async (tx) => {
        for (const { id, record } of some) {
          const { fingerprint } = sourcesOf(spool, record);
          await replaceOutcome(tx, id, { state: 'absent', fingerprint, suspect: null });
        }
      });
    },
  };
}

async function workToDrain(size: number) {
  const { spool, calls, spies, untilQueued, merge } = await withBacklog(size);
  await untilQueued();
  await merge(calls);
  // The rounds so far are as many as the clock has allowed.
  const earlierRounds = spies.outcomes.mock.calls.length;
  await until('the spool to empty', () => spool.ids().length === 0, PATIENT);

  const visits = spies.outcomes.mock.calls.map(([ids]) => ids.length);
  const listings = await Promise.all(
    spies.mergedIds.mock.results.map(({ value }) => value as Promise<string[]>),
  );
  return {
    largestSave: Math.max(...spies.save.mock.calls.map(([, saved]) => saved.length)),
    largestListing: Math.max(...listings.map((ids) => ids.length)),
    largestRound: Math.max(...visits),
    visitsOfEachCall: visits.slice(earlierRounds).reduce((sum, count) => sum + count, 0) / size,
  };
}

test.concurrent.each([300, 1200])(
  'the work of a save, a round and a call is the same with %i calls',
  async (size) => {
    const work = await workToDrain(size);
    expect(work).toMatchObject({ largestSave: 25, largestListing: 100 });
    expect(work.largestRound).toBeLessThanOrEqual(200);
    expect(work.visitsOfEachCall).toBeLessThan(2);
  },
);

test.concurrent(
  'a live call and its end go ahead of a backlog, which the status counts in full',
  async () => {
    const { store, spool, feed, persister, calls } = await withBacklog(500);
    const live = new SpooledCall(spool).talk(20);
    persister.update(live.record);
    await persister.flush();
    expect(persister.workload()).toMatchObject({ liveCalls: 1, merge: { waiting: 500 } });
    persister.update(live.hangUp().record);
    await persister.flush();

    expect(feed.newest).toBeLessThan(100);
    expect((await store.get(live.id)).call.state).toBe('ended');
    expect(calls.filter(({ id }) => !persister.has(id))).toEqual([]);
  },
);

test.concurrent('pages of calls that fail, or that keep a leg up, hold up no other', async () => {
  const { store, spool, persister, calls, untilQueued, merge } = await withBacklog(330);
  const [failing, lingering, good] = [calls.slice(0, 150), calls.slice(150, 300), calls.slice(300)];
  await untilQueued();
  for (const call of lingering) persister.update(call.dial('agent').record);
  await persister.flush();
  for (const { id } of failing) await store.setOutcome(id, { state: 'failed', failure: 'disk full' });
  await merge([...lingering, ...good]);

  await until('the good calls to leave', () => good.every(({ id }) => !spool.has(id)), PATIENT);
  await until('every failure to be counted', () => persister.workload().merge.failed === 150, PATIENT);
  expect(spool.ids()).toHaveLength(300);
});
