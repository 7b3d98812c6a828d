// Answers take their types from the schemas behind /openapi.json.
import type { z } from 'zod';
import type * as access from '../http/schemas/access.js';
import type * as administration from '../http/schemas/administration.js';
import type * as schemas from '../http/schemas/calls.js';

export type Call = z.infer<typeof schemas.call>;
export type Attempt = Call['attempts'][number];
export type CallPage = z.infer<typeof schemas.page>;
export type Report = z.infer<typeof schemas.report>;
export type Stats = Report['totals'];
export type Coverage = z.infer<typeof schemas.coverage>;
export type Status = z.infer<typeof schemas.status>;
export type LinkState = z.infer<typeof schemas.linkState>;
export type LiveCalls = z.infer<typeof schemas.liveCalls>;
export type Waveform = z.infer<typeof schemas.waveform>;
export type Transcript = z.infer<typeof schemas.transcript>;
export type Note = z.infer<typeof schemas.note>;
export type Notes = z.infer<typeof schemas.notes>;
export type Me = z.infer<typeof access.me>;
export type Link = z.infer<typeof administration.link>;
export type Evidence = z.infer<typeof administration.evidence>;
export type Erasure = z.infer<typeof administration.erasure>;
export type Retention = z.infer<typeof administration.retention>;
export type AuditPage = z.infer<typeof administration.auditPage>;
export type Tokens = z.infer<typeof access.tokens>;
export type TokenRequest = z.infer<typeof access.tokenBody>;
export type NewToken = z.infer<typeof access.newToken>;
export type Sessions = z.infer<typeof access.sessions>;
export type People = z.infer<typeof access.people>;
export type Webhooks = z.infer<typeof administration.webhooks>;
export type GivenUpWebhooks = z.infer<typeof administration.givenUpEvents>;
export type PendingRemovals = z.infer<typeof administration.removals>;
export type Health = z.infer<typeof schemas.health>;
export type Holds = z.infer<typeof administration.holds>;
export type Releases = z.infer<typeof administration.releases>;
export type Matters = z.infer<typeof administration.matters>;
export type TaggedCall = z.infer<typeof schemas.taggedCall>;
export type SignInOptions = z.infer<typeof administration.signInOptions>;
export type Replay = z.infer<typeof administration.replay>;
export type PauseReport = z.infer<typeof administration.pauseReport>;

/** `reset` says that changes were missed: list the calls again. */
export type CallEvent = { id: string } & ({ type: 'call'; call: Call } | { type: 'reset' });

export interface Heartbeat {
  type: 'heartbeat';
  pbx: LinkState;
}

/** `until` is exclusive. */
export interface Period {
  since?: Date | string;
  until?: Date | string;
}

/** With `expected`, nothing is done unless exactly that many calls match, and with `fingerprint` unless they are a dry run's. */
export interface Bulk {
  dryRun?: boolean;
  expected?: number;
  fingerprint?: string;
}

export interface Paging {
  limit?: number;
  cursor?: string;
}

export interface CallPaging extends Paging {
  /** Which calls come first; the newest by default. */
  order?: 'newest' | 'oldest';
}

export interface CallFilter extends Period {
  q?: string;
  /** Words of the transcript, or a "phrase". */
  said?: string;
  uniqueid?: string;
  linkedid?: string;
  sipCallId?: string;
  agent?: string;
  queue?: string;
  trunk?: string;
  countryCode?: string;
  minSeconds?: number;
  maxSeconds?: number;
  paused?: boolean;
  pausedBy?: string;
  minPauseMs?: number;
  spokenCardBy?: string;
  suspect?: boolean;
  scan?: NonNullable<Call['recording']['scan']>['state'] | 'done';
  result?: 'answered' | 'abandoned' | 'unanswered' | 'any';
  coverage?: 'recorded' | 'excluded' | 'missed';
  abandoned?: boolean;
  missed?: boolean;
  excluded?: boolean;
  state?: Call['state'];
  direction?: Call['direction'];
  number?: string;
  prefix?: string;
  endpoint?: string;
  sipCode?: number;
  outcome?: Attempt['outcome'] | 'lost' | 'any';
  cause?: NonNullable<Attempt['cause']> | 'any' | 'other';
  tag?: string;
  /** KEY:VALUE. */
  attribute?: string;
  held?: boolean;
  matter?: string;
  recordingState?: Call['recording']['state'];
}

export interface StatsQuery extends Omit<CallFilter, 'said'> {
  groupBy?:
    | 'endpoint'
    | 'trunk'
    | 'direction'
    | 'agent'
    | 'queue'
    | 'country'
    | 'prefix'
    | '10s'
    | '2m'
    | 'hour'
    | 'day';
  timeZone?: string;
  prefixLength?: number;
}

export interface AuditQuery extends Period, Paging {
  callId?: string;
  actor?: string;
  action?: AuditPage['items'][number]['action'];
}
