import type { Insertable, Selectable } from 'kysely';
import type { Call } from '../calls/call.js';
import type { Tables } from './schema.js';

/** `fingerprint` tells which segments went in. */
export type Merged =
  | { state: 'absent'; fingerprint: string; suspect: string | null }
  | {
      state: 'ready';
      fingerprint: string;
      suspect: string | null;
      durationMs: number;
      sha256: string;
      pauseOffsetsMs: number[];
    };

export type MergeOutcome = Merged | { state: 'failed'; failure: string };

export interface StoredCall {
  call: Call;
  /** The name of the PBX that carried it. */
  pbx: string;
}

/** PostgreSQL refuses a NUL in text and a long value in an index. The JSON keeps the text as it was sent. */
export const searchable = (text: string) => text.slice(0, 200).replaceAll('\0', '\uFFFD');

export function callRow(pbx: string, call: Call): Insertable<Tables['calls']> {
  return {
    id: call.id,
    pbx,
    started_at: Date.parse(call.startedAt),
    state: call.state,
    direction: call.direction,
    from_number: searchable(call.from.number),
    to_number: searchable(call.to.number),
    answered: Number(call.attempts.some(({ outcome }) => outcome === 'answered')),
    capture_state: call.recording.state,
    call_json: JSON.stringify(call),
  };
}

export function attemptRows(call: Call): Tables['attempts'][] {
  return call.attempts.map(({ answeredAt, endedAt, media, ...attempt }, position) => ({
    call_id: call.id,
    position,
    call_started_at: Date.parse(call.startedAt),
    direction: call.direction,
    from_number: searchable(call.from.number),
    to_number: searchable(call.to.number),
    endpoint: searchable(attempt.endpoint),
    technology: searchable(attempt.technology),
    sip_code: attempt.sipCode,
    outcome: attempt.outcome,
    pdd_ms: attempt.pddMs,
    talk_ms: answeredAt && endedAt ? Math.max(0, Date.parse(endedAt) - Date.parse(answeredAt)) : null,
    loss_ratio: media?.lossRatio ?? null,
    jitter_ms: media?.jitterMs ?? null,
    rtt_ms: media?.rttMs ?? null,
    mos_estimate: media?.mosEstimate ?? null,
  }));
}

export const SHOWN = ['pbx', 'call_json', 'merge_json'] as const;
export type ShownRow = Pick<Selectable<Tables['calls']>, (typeof SHOWN)[number]>;

export function toStoredCall(row: ShownRow): StoredCall {
  const call = JSON.parse(row.call_json) as Call;
  if (row.merge_json && call.state === 'ended') apply(JSON.parse(row.merge_json) as MergeOutcome, call);
  return { call, pbx: row.pbx };
}

function apply(outcome: MergeOutcome, { recording }: Call): void {
  recording.state = outcome.state;
  if (outcome.state === 'failed') recording.failure = outcome.failure;
  else recording.suspect = outcome.suspect;
  if (outcome.state !== 'ready') return;
  recording.durationMs = outcome.durationMs;
  recording.sha256 = outcome.sha256;
  recording.pauses.forEach((pause, index) => (pause.offsetMs = outcome.pauseOffsetsMs[index] ?? null));
}
