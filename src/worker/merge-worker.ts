import { join } from 'node:path';
import { type SpoolEdit, filesOf } from '../spool/spool.js';
import { describeCall } from '../calls/call.js';
import { suspicion } from '../calls/audio-loss/suspicion.js';
import { storeAudio } from '../recordings/read.js';
import { MergePool } from '../audio/pool.js';
import { type AudioStorage, recordingKey } from '../storage/storage.js';
import { digestOfFile } from '../lib/digest.js';
import type { Merged } from '../db/calls/rows.js';
import type { CallStore } from '../db/calls/store.js';
import type { JobQueue } from '../queue/queue.js';
import type { Scratch } from '../lib/scratch.js';
import { type MergeJob, type SegmentRoute, parseJob } from './merge-job.js';
import { DamagedUpload } from './segment-uploads.js';
import type { Log } from '../lib/log.js';
import { reasonOf } from '../lib/errors.js';
import { offsetOf, holdsOf } from '../calls/model/holds.js';

export interface WorkerDeps {
  store: CallStore;
  storage: AudioStorage;
  queue: JobQueue;
  route: SegmentRoute;
  scratch: Scratch;
  threads: number;
  log: Log;
}

/** To start `lame`, Node forks the whole service. That costs more than `lame` saves on a call this short. */
const SHORT_CALL_MS = 20_000;

/** Turns jobs into stored MP3s. It never touches the spool's files but to read them. */
export class MergeWorker {
  readonly #pool: MergePool;
  #closing = false;

  constructor(private readonly deps: WorkerDeps) {
    this.#pool = new MergePool({ threads: deps.threads, lowPriority: true, inProcessBelowMs: SHORT_CALL_MS });
    // Twice the threads, so that they encode while other jobs wait for the storage.
    deps.queue.consume((payload) => this.#handle(parseJob(payload)), 2 * deps.threads);
  }

  /** Aborts the merges under way. Their jobs stay in the queue. */
  async close(): Promise<void> {
    this.#closing = true;
    await Promise.all([this.deps.queue.close(), this.#pool.close()]);
  }

  async #handle(job: MergeJob): Promise<void> {
    const { store, route, scratch, log } = this.deps;
    const callId = job.record.id;
    try {
      if (!(await store.isMerged(callId))) await scratch.use((folder) => this.#merge(job, folder));
      await route.discard(job);
    } catch (error) {
      if (this.#closing) throw error;
      const failure = reasonOf(error);
      log.error({ callId, reason: failure }, 'the merge failed, and will be retried');
      await store.setOutcome(callId, { state: 'failed', failure });
      // Retrying would read the same copy. With the job gone, the PBX uploads the segments afresh.
      if (!(error instanceof DamagedUpload)) throw error;
    }
  }

  async #merge(job: MergeJob, folder: string): Promise<void> {
    const { store, storage, route } = this.deps;
    const { record, gap, silenceDtmf, ageRecipients: recipients = [] } = job;
    const { pieces, fingerprint } = await route.receive(job, folder);
    const file = join(folder, `${record.id}.mp3`);
    const tags = { title: record.id, date: describeCall(record).startedAt };
    const result = await this.#pool.merge({ pieces, gap, tags, silenceDtmf }, file);
    const clips = pieces.flatMap((piece, index) => {
      const { durationMs = 0, offsetMs = 0, left, right } = result?.pieces[index] ?? {};
      return piece.kind === 'segment' ? { ...piece, durationMs, offsetMs, left, right } : [];
    });
    const suspect = suspicion(record, clips);
    if (!result) return this.#report(job, { state: 'absent', fingerprint, suspect });

    const segments = await digestsOf(pieces);
    // A worker that was taken for dead must not replace the MP3 of the one that took over.
    if (await store.isMerged(record.id)) return;
    const key = recordingKey(record.id) + (recipients.length > 0 ? '.age' : '');
    await storeAudio(storage, key, recipients, file, result);
    await this.#report(job, {
      state: 'ready',
      fingerprint,
      suspect,
      durationMs: result.durationMs,
      sha256: result.sha256,
      bytes: result.bytes,
      dtmfSilencedMs: result.dtmfSilencedMs,
      segments,
      key,
      recipients,
      holdOffsetsMs: holdsOf(record).map(({ from }) => offsetOf(from, clips) ?? result.durationMs),
      pauseOffsetsMs: result.pieces.flatMap(({ offsetMs }, i) =>
        pieces[i]?.kind === 'pause' ? offsetMs : [],
      ),
    });
    if (await this.#isOvertaken(record.id, key)) await storage.remove(key);
  }

  /** Whether the call was deleted or redacted while this copy was on its way. */
  async #isOvertaken(id: string, key: string): Promise<boolean> {
    const stored = await this.deps.store.get(id);
    const outcome = stored?.outcome;
    return !stored || outcome?.state === 'deleted' || (outcome?.state === 'ready' && outcome.key !== key);
  }

  async #report({ record, scan }: MergeJob, outcome: Exclude<Merged, { state: 'deleted' }>): Promise<void> {
    const { store, log } = this.deps;
    const callId = record.id;
    await store.setOutcome(callId, outcome, scan);
    if (outcome.state === 'absent') log.info({ callId }, 'the call has no audio');
    else log.info({ callId, key: outcome.key, durationMs: outcome.durationMs }, 'recording ready');
    if (outcome.suspect) log.warn({ callId, reason: outcome.suspect }, 'the recording is suspect');
  }
}

/** Each is named by its step and side, as 3/outside.sln, whether it is read from the spool or from a copy. */
async function digestsOf(pieces: SpoolEdit[]) {
  const digests = [];
  for (const file of filesOf(pieces)) {
    const [, step = '', side = ''] = /\.(\d+)[./](\w+\.sln)$/.exec(file) ?? [];
    digests.push({ name: `${step}/${side}`, ...(await digestOfFile(file)) });
  }
  return digests;
}
