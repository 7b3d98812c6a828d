import { type Insertable, type Selectable, sql } from 'kysely';
import type { ActionInfo, Call, LegalHold, PendingRemoval, Redaction } from '../../calls/call.js';
import type { Attributes } from '../../calls/model/attributes.js';
import type { Media } from '../../calls/model/media.js';
import type { Scan } from '../../calls/model/scan.js';
import type { Digest } from '../../lib/digest.js';
import type { Tables } from '../schema.js';
import { destinationOf } from '../../numbers/country-codes.js';
import { coverageOf, resultOf, talkMsOf, trunkPositionOf } from './figures.js';
import { inNewestFormat } from './older-formats.js';
import { packJson, unpackJson } from './packed-json.js';
import { searchTextOf, searchable } from './search-text.js';

/** `fingerprint` tells which segments went in. */
export interface Ready {
  state: 'ready';
  fingerprint: string;
  suspect: string | null;
  durationMs: number;
  /** Of the MP3, encrypted or not. */
  sha256: string;
  bytes: number;
  pauseOffsetsMs: number[];
  holdOffsetsMs?: number[];
  segments: (Digest & { name: string })[];
  dtmfSilencedMs: number;
  key: string;
  /** The age keys that it is encrypted to. */
  recipients: string[];
  redactions?: Redaction[];
  /** Another encoder made the MP3. */
  isForeign?: true;
}

export type Merged =
  | Ready
  | { state: 'absent'; fingerprint: string; suspect: string | null }
  | { state: 'deleted'; deletion: ActionInfo; redactions?: Redaction[] };

export const MERGED_STATES = ['ready', 'absent', 'deleted'] as const;

export type MergeOutcome = Merged | { state: 'failed'; failure: string };

export interface StoredCall {
  call: Call;
  /** The name of the PBX that carried it. */
  pbx: string;
  outcome?: MergeOutcome;
  isFinalized: boolean;
  isSigned: boolean;
}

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
    call_json: toJson(call),
    ...searchColumns(call),
  };
}

/** Null puts the recording back to `merging`. */
export const outcomeColumns = (outcome: MergeOutcome | null) => ({
  merge_state: outcome?.state ?? null,
  merge_json: outcome && JSON.stringify(outcome),
  suspect: Number(outcome !== null && 'suspect' in outcome && outcome.suspect !== null),
});

export const scanColumns = (scan: Scan | null) => ({
  scan_state: scan?.state ?? null,
  scan_json: scan && JSON.stringify(scan),
});

const between = (from: string | null, to: string | null) =>
  from && to ? Math.max(0, Date.parse(to) - Date.parse(from)) : null;

const searchColumns = (call: Call) => ({
  talk_ms: talkMsOf(call),
  paused: Number(call.recording.pauses.length > 0),
  agents: lines(call.agents),
  search_text: searchTextOf(call),
});

const lines = (names: string[]) => names.map(searchable).join('\n');

const mediaColumns = (media: Media | null | undefined) => ({
  loss_ratio: media?.lossRatio ?? null,
  jitter_ms: media?.jitterMs ?? null,
  rtt_ms: media?.rttMs ?? null,
  mos_estimate: media?.mosEstimate ?? null,
});

export function callAttemptColumns({ agents, queues, to }: Call) {
  return { agents: lines(agents), queues: lines(queues), destination: destinationOf(to.number) };
}

export function attemptRows(call: Call): Tables['attempts'][] {
  return call.attempts.map(({ answeredAt, endedAt, media, ...attempt }, position) => ({
    call_id: call.id,
    position,
    call_started_at: Date.parse(call.startedAt),
    direction: call.direction,
    from_number: searchable(call.from.number),
    to_number: searchable(call.to.number),
    ...callAttemptColumns(call),
    endpoint: searchable(attempt.endpoint),
    technology: searchable(attempt.technology),
    sip_code: attempt.sipCode,
    outcome: attempt.outcome,
    cause: attempt.cause,
    pdd_ms: attempt.pddMs,
    talk_ms: between(answeredAt, endedAt),
    ...mediaColumns(media),
  }));
}

/** None for an imported call, of which callreel has seen only the files. */
export function figureRows(call: Call): Tables['call_figures'][] {
  if (call.imported) return [];
  const position = trunkPositionOf(call);
  return [
    {
      call_id: call.id,
      call_started_at: Date.parse(call.startedAt),
      direction: call.direction,
      trunk: searchable(call.trunk ?? ''),
      trunk_position: position,
      queues: lines(call.queues),
      result: resultOf(call),
      coverage: coverageOf(call),
      is_excluded: Number(call.recording.excluded),
      wait_ms: call.waitMs,
      ...mediaColumns(call.direction === 'inbound' ? call.media : call.attempts[position]?.media),
    },
  ];
}

/** In `paused_by`, for a pause that had no agent. */
export const NO_AGENT = '-';

export const lowerAgentOf = (agent: string | null) => (agent ? searchable(agent).toLowerCase() : NO_AGENT);

/** None while the call is live. */
export function pauseRows({ id, state, recording }: Call): Tables['pauses'][] {
  return (state === 'ended' ? recording.pauses : []).map(({ startedAt, endedAt, agent }) => ({
    call_id: id,
    started_at: Date.parse(startedAt),
    agent: agent ? searchable(agent) : null,
    duration_ms: Date.parse(endedAt ?? startedAt) - Date.parse(startedAt),
    paused_by: lowerAgentOf(agent),
  }));
}

export const SHOWN = [
  'pbx',
  'call_json',
  'merge_json',
  'hold_json',
  'scan_json',
  'attributes_json',
  'sealed',
  'signed',
  sql<string | null>`(select string_agg(tag, ' ') from tags where tags.call_id = calls.id)`.as('tags'),
  sql<string | null>`(select dropped_at || ' ' || coalesce(last_error, '') from litter
    where litter.call_id = calls.id and dropped_at is not null order by failures desc limit 1)`.as('pending'),
] as const;

export type ShownRow = Pick<Selectable<Tables['calls']>, Extract<(typeof SHOWN)[number], string>> & {
  tags: string | null;
  pending: string | null;
};

/** What the PBX never knows of a recording, and so need not be stored with every call. */
const unmerged = () => ({
  ...{ durationMs: null, sha256: null, suspect: null, failure: null },
  ...{ encrypted: false, redactions: [], deletion: null, pendingRemoval: null, scan: null },
});

function toJson(call: Call): string {
  const unknown = unmerged();
  const known = Object.entries(call.recording).filter(([name]) => !(name in unknown));
  return packJson({ ...call, recording: Object.fromEntries(known) });
}

export function parseCall(json: string): Call {
  const call = unpackJson(json) as Call;
  call.recording = { ...unmerged(), ...call.recording };
  return inNewestFormat(call);
}

export const parseAttributes = (json: string) => JSON.parse(json) as Attributes;

export const parseHolds = (json: string | null) => JSON.parse(json ?? '[]') as LegalHold[];

export const toPendingRemoval = (since: number, failure: string | null): PendingRemoval => ({
  since: new Date(since).toISOString(),
  reason: failure ?? 'it has not been tried yet',
});

export function toStoredCall(row: ShownRow): StoredCall {
  const call = parseCall(row.call_json);
  const outcome = row.merge_json ? (JSON.parse(row.merge_json) as MergeOutcome) : undefined;
  if (outcome && call.state === 'ended') apply(outcome, call);
  call.pbx.name = row.pbx;
  call.tags = row.tags?.split(' ').sort() ?? [];
  call.attributes = parseAttributes(row.attributes_json);
  call.holds = parseHolds(row.hold_json);
  const [oldest] = call.holds;
  call.hold = oldest ? { at: oldest.at, actor: oldest.actor, reason: oldest.reason } : null;
  const [, since, failure = null] = /^(\d+) (.+)?/s.exec(row.pending ?? '') ?? [];
  call.recording.pendingRemoval = since ? toPendingRemoval(Number(since), failure) : null;
  call.recording.scan = JSON.parse(row.scan_json ?? 'null') as Scan | null;
  return { call, pbx: row.pbx, outcome, isFinalized: row.sealed === 1, isSigned: row.signed === 1 };
}

function apply(outcome: MergeOutcome, call: Call): void {
  const { recording, onHold } = call;
  // As HAS_LOST_ITS_AUDIO in filter.ts.
  const hasLostAudio =
    outcome.state === 'absent' && outcome.suspect !== null && recording.pauses.length === 0;
  if (hasLostAudio && coverageOf(call) === 'recorded') recording.missed = true;
  recording.state = outcome.state;
  if (outcome.state === 'failed') recording.failure = outcome.failure;
  else if (outcome.state === 'deleted') recording.deletion = outcome.deletion;
  else recording.suspect = outcome.suspect;
  if ('redactions' in outcome) recording.redactions = outcome.redactions ?? [];
  if (outcome.state !== 'ready') return;
  recording.durationMs = outcome.durationMs;
  recording.sha256 = outcome.sha256;
  recording.encrypted = Boolean(outcome.recipients.length);
  onHold.forEach((hold, index) => (hold.offsetMs = outcome.holdOffsetsMs?.[index] ?? null));
  recording.pauses.forEach((pause, index) => (pause.offsetMs = outcome.pauseOffsetsMs[index] ?? null));
}
