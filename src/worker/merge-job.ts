import { lstatSync } from 'node:fs';
import type { Spool, SpoolEdit } from '../spool/spool.js';
import { type CallRecord, sourceOfStored } from '../calls/model/record.js';
import type { TranscriptPolicy } from '../calls/model/scan.js';
import type { Gap } from '../audio/plan.js';
import type { Digest } from '../lib/digest.js';

export interface Sources {
  pieces: SpoolEdit[];
  /** Changes with anything that would change the MP3, such as audio that reached the disk late. */
  fingerprint: string;
}

/** They are the PBX's and travel with the job, so that no worker's own settings can store a call in the clear. */
export interface MergeOptions {
  gap: Gap;
  silenceDtmf?: boolean;
  ageRecipients?: string[];
  /** Given if the MP3 is to wait for a scan. */
  scan?: TranscriptPolicy;
}

/** A queued job. It may be read by a later release, so fields are only ever added. */
export interface MergeJob extends MergeOptions {
  record: CallRecord;
  /** Pieces that name storage keys in place of files. */
  uploaded?: Sources & { digests: Record<string, Digest> };
}

export function parseJob(payload: string): MergeJob {
  const job = JSON.parse(payload) as MergeJob;
  for (const step of job.record.steps) Object.assign(step, { source: sourceOfStored(step.source, step.leg) });
  return job;
}

/** How segments get from the spool to whoever merges them. */
export interface SegmentRoute {
  /** Beside the PBX: completes the job with whatever its worker will need. */
  send(job: MergeJob, spool: Spool): Promise<MergeJob>;
  /** On the worker: the pieces as local files, in `scratch` if they have to be copied. */
  receive(job: MergeJob, scratch: string): Promise<Sources>;
  /** Removes the copies that `send` made. */
  discard(job: MergeJob): Promise<void>;
}

/** For a worker that can read the spool. */
export function inPlace(spool: Spool): SegmentRoute {
  return {
    send: (job) => Promise.resolve(job),
    receive({ record }) {
      // Otherwise a spool that is not mounted would pass for a call with no audio.
      if (!spool.has(record.id)) throw new Error(`the call is not in the spool ${spool.dir}`);
      return Promise.resolve(sourcesOf(spool, record));
    },
    discard: () => Promise.resolve(),
  };
}

export function sourcesOf(spool: Spool, record: CallRecord): Sources {
  const steps = [...record.steps, ...spool.stepsAfter(record.id, record.steps.length)];
  const pieces = spool.editList({ ...record, steps });
  const sizes = pieces.map((piece) =>
    piece.kind === 'pause' ? 'pause' : (piece.toMs ?? `${sizeOf(piece.left)}+${sizeOf(piece.right)}`),
  );
  return { pieces, fingerprint: sizes.join() };
}

const sizeOf = (file?: string) => (file ? lstatSync(file).size : 0);
