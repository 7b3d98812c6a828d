import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, jest, test } from '@jest/globals';
import { Spool } from '../../src/spool/spool.js';
import { openBackend, openScratch } from '../../src/cli/backend.js';
import type { Gap } from '../../src/audio/plan.js';
import { Feed } from '../../src/monitoring/events.js';
import { Metrics } from '../../src/monitoring/metrics.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { recordingKey } from '../../src/storage/storage.js';
import { CallPersister } from '../../src/pipeline/call-persister.js';
import { inPlace } from '../../src/worker/merge-job.js';
import { viaStorage } from '../../src/worker/segment-uploads.js';
import { MergeWorker } from '../../src/worker/merge-worker.js';
import { decodeMp3, toneMs } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import { filesUnder, recordingLog, tempFolders } from './fixtures.js';
import { LEFT_HZ, RIGHT_HZ, SpooledCall, sln } from './spooled-call.js';

const closers: (() => Promise<void>)[] = [];
afterAll(() => Promise.all(closers.map((close) => close())));
const folder = tempFolders();
const LONG_WAIT = { timeoutMs: 60_000 };

async function embedded({
  gap = 'skip' as Gap,
  data = folder(),
  spool = new Spool(folder()),
  uploading = false,
} = {}) {
  const log = recordingLog();
  const settings = loadStoreSettings(undefined, { CALLREEL_DATA_DIR: data });
  const backend = await openBackend(settings, log);
  const route = uploading ? viaStorage(backend.storage) : inPlace(spool);
  const persister = new CallPersister({
    ...backend,
    feed: new Feed(),
    metrics: new Metrics(),
    eventLog: { noteOutcome: async () => {} },
    pbx: 'local',
    gap,
    spool,
    route,
    log,
  });
  let worker: MergeWorker | undefined;
  const close = async () => {
    await persister.close();
    await worker?.close();
    await backend.close();
  };
  closers.push(close);

  const stored = async ({ id }: SpooledCall) => (await backend.store.get(id))?.call;
  return {
    ...{ ...backend, persister, spool, data, log, close, stored },
    startWorker() {
      worker = new MergeWorker({
        ...backend,
        route,
        log,
        threads: 1,
        scratch: openScratch(settings),
      });
    },
    async reaches(call: SpooledCall, state: string) {
      await until(
        `the call to be ${state}`,
        async () => (await stored(call))?.recording.state === state,
        LONG_WAIT,
      );
      return stored(call);
    },
    /** Hands the call over, and gives it as it is stored once the spool is rid of it. */
    async finish(call: SpooledCall) {
      persister.update(call.record);
      await until('the call to leave the spool', () => call.files.length === 0, LONG_WAIT);
      return stored(call);
    },
    mp3: ({ id }: SpooledCall) => readFileSync(join(data, recordingKey(id))),
    audioFiles: () => filesUnder(data).filter((file) => !file.startsWith('callreel.db')),
  };
}

async function working(options?: Parameters<typeof embedded>[0]) {
  const installation = await embedded(options);
  installation.startWorker();
  return installation;
}

test.concurrent.each([
  ['skip', false, [1000, 3000], 3500],
  ['silence', true, [1000, 7000], 8500],
] as const)(
  'gap %s, uploading %s: one private MP3, with each pause placed',
  async (gap, uploading, offsets, ms) => {
    const installation = await working({ gap, uploading });
    const call = new SpooledCall(installation.spool).talk(1000).pause(4000);
    call.step('recording', 0);
    const { recording } = await installation.finish(call.talk(2000).pause(1000).talk(500).hangUp());

    const sha256 = createHash('sha256').update(installation.mp3(call)).digest('hex');
    expect(recording).toMatchObject({ state: 'ready', durationMs: ms, sha256, suspect: null });
    expect(recording.pauses.map(({ offsetMs }) => offsetMs)).toEqual(offsets);
    const { left, right } = await decodeMp3(installation.mp3(call));
    expect(Math.min(toneMs(left, LEFT_HZ), toneMs(right, RIGHT_HZ))).toBeGreaterThan(3300);
    await until('the copies to go', () => installation.audioFiles().length === 1);
    for (const file of filesUnder(installation.data))
      expect(statSync(join(installation.data, file)).mode & 0o077).toBe(0);
  },
);

test.concurrent('a call with no audio is absent', async () => {
  const installation = await working();
  const { recording } = await installation.finish(new SpooledCall(installation.spool).talk(0).hangUp());
  expect(recording).toMatchObject({ state: 'absent', sha256: null });
  expect(installation.audioFiles()).toEqual([]);
});

test.concurrent('a voice that sent RTP and is not in the MP3 is reported', async () => {
  const installation = await working();
  const call = new SpooledCall(installation.spool)
    .talk(3000, Buffer.alloc(48_000))
    .hangUp('rxcount=150;txcount=150');
  expect((await installation.finish(call)).recording.suspect).toMatch(/inside party/);
  expect(installation.log.lines).toContainEqual(expect.objectContaining({ level: 'warn', callId: call.id }));
});

test.concurrent('many updates are one write, and one senseless record holds up none', async () => {
  const installation = await embedded();
  const save = jest.spyOn(installation.store, 'save');
  const [call, senseless] = [new SpooledCall(installation.spool), new SpooledCall(installation.spool)];
  installation.persister.update({
    ...senseless.record,
    facts: senseless.record.facts.map((fact) => ({ ...fact, at: NaN })),
  });
  for (let i = 0; i < 10; i++) installation.persister.update(call.talk(20).pause(20).record);
  expect((await installation.reaches(call, 'paused')).recording.pauses).toHaveLength(10);
  expect(save).toHaveBeenCalledTimes(1);
  expect(installation.log.lines).toMatchObject([{ level: 'error', callId: senseless.id }]);
});

test.concurrent(
  'the spool is kept for a leg that outlasts the call, whose attempt is then added',
  async () => {
    const installation = await working();
    const call = new SpooledCall(installation.spool).dial('agent').talk(500).hangUp();
    installation.persister.update(call.record);
    const { recording } = await installation.reaches(call, 'ready');
    await sleep(1200);
    expect(call.files).toHaveLength(3);

    const finished = await installation.finish(call.refuse('agent', 'SIP 486 Busy Here'));
    expect(finished).toMatchObject({ recording, attempts: [{ endpoint: 'agent', sipCode: 486 }] });
  },
);

test.concurrent('audio that reaches the disk after the merge is merged before it is deleted', async () => {
  const installation = await working();
  const call = new SpooledCall(installation.spool).dial('agent').talk(500).hangUp();
  installation.persister.update(call.record);
  await installation.reaches(call, 'ready');
  appendFileSync(installation.spool.segmentPaths(call.id, 1).left, sln(LEFT_HZ, 1500));

  const { recording } = await installation.finish(call.refuse('agent', ''));
  expect(recording.durationMs).toBe(2000);
  expect(toneMs((await decodeMp3(installation.mp3(call))).left, LEFT_HZ)).toBeGreaterThan(1900);
});

test.concurrent('what is left of a sealed call is removed, and changes nothing', async () => {
  const installation = await working();
  const call = new SpooledCall(installation.spool).talk(500).hangUp();
  const [before, mp3] = [await installation.finish(call), installation.mp3(call)];
  expect(await installation.finish(call.refuse('agent', 'SIP 486 Busy Here'))).toEqual(before);
  expect(installation.mp3(call).equals(mp3)).toBe(true);
});

test.concurrent.each([false, true])(
  'uploading %s: an unreadable segment fails its call alone, until it is mended',
  async (uploading) => {
    const installation = await working({ uploading });
    const bad = new SpooledCall(installation.spool).talk(500).hangUp();
    const { left } = installation.spool.segmentPaths(bad.id, 1);
    renameSync(left, `${left}.aside`);
    symlinkSync('nowhere', left);
    installation.persister.update(bad.record);
    expect((await installation.reaches(bad, 'failed')).recording.failure).toContain(`cannot read ${left}`);
    const good = new SpooledCall(installation.spool).talk(500).hangUp();
    expect((await installation.finish(good)).recording.state).toBe('ready');
    expect(bad.files).toHaveLength(3);

    renameSync(`${left}.aside`, left);
    expect([
      await installation.persister.retryQueueing(bad.id),
      await installation.persister.retryQueueing(good.id),
    ]).toEqual([true, false]);
    expect((await installation.finish(bad)).recording).toMatchObject({
      state: 'ready',
      durationMs: 500,
      failure: null,
    });
  },
);

test.concurrent('an upload that was damaged is sent again', async () => {
  const installation = await embedded({ uploading: true });
  const call = new SpooledCall(installation.spool).talk(500).hangUp();
  installation.persister.update(call.record);
  await until('the job', () => installation.queue.has(call.id), LONG_WAIT);
  appendFileSync(join(installation.data, installation.audioFiles()[0]), sln(LEFT_HZ, 500));
  installation.startWorker();

  expect((await installation.finish(call)).recording).toMatchObject({ state: 'ready', durationMs: 500 });
  expect(installation.log.lines[0].reason).toMatch(/fails its checksum/);
});

test.concurrent('a spool that has vanished fails its calls, which recover if it returns', async () => {
  const first = await embedded();
  const { spool, data } = first;
  const [live, queued] = [new SpooledCall(spool).talk(500), new SpooledCall(spool).talk(500).hangUp()];
  for (const call of [live, queued]) first.persister.update(call.record);
  await until('the job', () => first.queue.has(queued.id), LONG_WAIT);
  await first.close();
  renameSync(spool.dir, `${spool.dir}.aside`);
  mkdirSync(spool.dir);

  const installation = await working({ spool, data });
  for (const call of [live, queued])
    expect((await installation.reaches(call, 'failed')).recording.failure).toMatch(/spool/);
  rmSync(spool.dir, { recursive: true });
  renameSync(`${spool.dir}.aside`, spool.dir);
  for (const call of [live.hangUp(), queued])
    expect((await installation.finish(call)).recording.state).toBe('ready');
});
