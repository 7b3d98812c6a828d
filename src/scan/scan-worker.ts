import { setTimeout as sleep } from 'node:timers/promises';
import type { EventLog } from '../audit/event-log.js';
import type { Finding, Scan, TranscriptSegment } from '../calls/model/scan.js';
import { selectForUpdate, setScan } from '../db/calls/changes.js';
import type { Ready, StoredCall } from '../db/calls/rows.js';
import { postponeScan, setUnannounced } from '../db/calls/scans.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { backOffMs } from '../lib/time.js';
import type { JobQueue } from '../queue/queue.js';
import { announceScan } from '../recordings/announce-scan.js';
import type { RecordingReader } from '../recordings/read.js';
import { saveTranscript } from '../recordings/transcripts.js';
import type { SpeechServer } from '../speech/client.js';
import { withHeartbeat } from './heartbeat.js';
import type { ScanJob } from './scan-job.js';
import { isPermanent, scanRecording } from './scan-recording.js';

export interface ScanWorkerDeps {
  database: Database;
  store: CallStore;
  queue: JobQueue;
  recordingReader: RecordingReader;
  server: SpeechServer;
  /** A remote worker has none. */
  eventLog?: EventLog;
  onFinished?: () => void;
  log: Log;
}

/** Two, so that one long recording does not hold up the rest. */
const AT_ONCE = 2;
const LONGEST_POSTPONEMENT_MS = 300_000;
const LONGEST_REST_MS = 30_000;

const NOTHING_FOUND = { findings: [], failure: null, review: null } satisfies Partial<Scan>;

/** Takes each waiting scan that it is given to `clean`, `flagged` or `failed`, or postpones it. */
export class ScanWorker {
  readonly #closing = new AbortController();
  #postponedInARow = 0;

  constructor(private readonly deps: ScanWorkerDeps) {
    deps.queue.consume((payload) => this.#handle(JSON.parse(payload) as ScanJob), AT_ONCE);
  }

  /** Aborts the scans under way. Their jobs stay in the queue. */
  close(): Promise<void> {
    this.#closing.abort();
    return this.deps.queue.close();
  }

  async #handle(job: ScanJob): Promise<void> {
    const { database, store, recordingReader, server, onFinished } = this.deps;
    const { signal } = this.#closing;
    const stored = await store.get(job.callId);
    const audio = audioToScan(stored);
    if (!audio) return;
    try {
      const { findings, segments } = await withHeartbeat(database, async () =>
        scanRecording(await recordingReader.open(job.callId, audio), audio, server, signal),
      );
      this.#postponedInARow = 0;
      await this.#finish(job.callId, audio, findings, job.transcripts === 'keep' ? segments : undefined);
    } catch (error) {
      signal.throwIfAborted();
      await (isPermanent(error) ? this.#fail(job, audio, error) : this.#postpone(job, audio, error));
    }
    onFinished?.();
  }

  async #finish(callId: string, audio: Ready, findings: Finding[], segments?: TranscriptSegment[]) {
    const { eventLog, log } = this.deps;
    const state = findings.length > 0 ? 'flagged' : 'clean';
    const isStored = await this.#ifUnchanged(callId, audio, async (tx, stored) => {
      await setScan(tx, callId, { ...NOTHING_FOUND, state, findings });
      if (segments) await saveTranscript(tx, stored, segments);
      const kinds = [...new Set(findings.map(({ kind }) => kind))];
      const at = new Date().toISOString();
      await setUnannounced(tx, callId, { at, kinds, hasTranscript: Boolean(segments) });
      if (eventLog) await announceScan(tx, eventLog, callId);
    });
    if (isStored) log.info({ callId, state }, 'recording scanned');
  }

  async #fail({ callId }: ScanJob, audio: Ready, error: unknown): Promise<void> {
    const failure = reasonOf(error);
    const scan: Scan = { ...NOTHING_FOUND, state: 'failed', failure };
    if (await this.#ifUnchanged(callId, audio, (tx) => setScan(tx, callId, scan)))
      this.deps.log.error({ callId, reason: failure }, 'the scan failed');
  }

  /** The recording backs off so that others get by. The worker rests so that a server that is down is not tried with each of them. */
  async #postpone({ callId }: ScanJob, audio: Ready, error: unknown): Promise<void> {
    const failure = reasonOf(error);
    const scan: Scan = { ...NOTHING_FOUND, state: 'waiting', failure };
    const delayOf = (failures: number) => backOffMs(failures, LONGEST_POSTPONEMENT_MS);
    this.deps.log.warn({ callId, reason: failure }, 'cannot scan now, and will try again');
    await this.#ifUnchanged(callId, audio, (tx) => postponeScan(tx, callId, scan, delayOf));
    const { signal } = this.#closing;
    const restMs = backOffMs(++this.#postponedInARow, LONGEST_REST_MS);
    await sleep(restMs, undefined, { signal }).catch(() => undefined);
  }

  /** What was heard of audio that has since been redacted or deleted is dropped. A scan that still waits begins again. */
  async #ifUnchanged(id: string, heard: Ready, change: (tx: Db, stored: StoredCall) => Promise<void>) {
    return (await this.deps.database.ready()).transaction().execute(async (tx) => {
      const stored = await selectForUpdate(tx, id);
      // Each new copy of an MP3 has a new key.
      if (!stored || audioToScan(stored)?.key !== heard.key) return false;
      await change(tx, stored);
      return true;
    });
  }
}

/** Only a scan that waits is ever replaced, so none lifts a flag or undoes a review. */
function audioToScan(stored?: StoredCall): Ready | undefined {
  const isWanted = stored?.isSigned && stored.call.recording.scan?.state === 'waiting';
  return isWanted && stored.outcome?.state === 'ready' ? stored.outcome : undefined;
}
