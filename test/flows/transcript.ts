import type { Flow } from './flow.js';

export interface Fault {
  kind:
    | 'leak'
    | 'raw leak'
    | 'unconfirmed'
    | 'lost audio'
    | 'repeated audio'
    | 'call count'
    | 'missed'
    | 'suspect'
    | 'spool'
    | 'crash'
    | 'interrupted';
  detail: string;
}

/** A tone that must be in the MP3 of the call with this number. */
export interface ExpectedTone {
  number: string;
  side: 'left' | 'right';
  hz: number;
  /** For how long it was certainly heard. */
  ms: number;
  /** For how long it was sent. */
  mostMs: number;
  isFragile: boolean;
  step: string;
}

/** What happened when a flow was played: all that the judge is told. */
export interface Transcript {
  flow: Flow;
  version: number;
  slot: string;
  /** Every number of this flow holds these digits, after its route's. */
  serial: string;
  startedAt: number;
  endedAt: number;
  /** The steps that were begun, and when. */
  steps: { name: string; atMs: number }[];
  /** The number of each outside party who must have one call. */
  numbers: string[];
  tones: ExpectedTone[];
  /** The steps in which each secret frequency was sent. */
  secrets: Map<number, string[]>;
  /** What the people themselves noticed. */
  faults: Fault[];
}
