/** Everything known about one call. All else is worked out from it, so order and repeats do not matter. */
export interface CallRecord {
  id: string;
  facts: readonly Fact[];
  /** Step n is at index n - 1. */
  steps: readonly Step[];
}

export const DIRECTIONS = ['inbound', 'outbound'] as const;
export type Direction = (typeof DIRECTIONS)[number];

export const TAG = /^[\w.:-]{1,64}$/;
export const MOST_TAGS = 32;

/** The outside party's leg carries the recorder. A third party is a second outside one: it has no keys. */
export type Role = 'outside' | 'inside' | 'third';

/** `at` is in epoch milliseconds, `leg` is a channel's unique id and `channel` its name. */
export type Fact = { at: number } & (
  | {
      kind: 'call';
      leg: string;
      channel: string;
      direction: Direction;
      fromNumber: string;
      fromName: string;
      toNumber: string;
    }
  | { kind: 'dial'; leg: string; channel: string; role: Role }
  | { kind: 'ring'; leg: string }
  | { kind: 'answer'; leg: string }
  | {
      kind: 'hangup';
      leg: string;
      wasUp: boolean;
      q850: number | null;
      /** The last response on a dialled leg, such as "SIP 486 Busy Here". It may be provisional. */
      response: string;
      /** Its dialler had hung up, or someone had picked it up. */
      unwanted: boolean;
      /** How long the channel's last Dial was connected. */
      talkMs: number | null;
      packetsIn: number | null;
      packetsOut: number | null;
      /** Null if the far end sent no report. */
      rtcp: { lostIn: number; lostOut: number; jitterMs: number; rttMs: number | null } | null;
    }
  /** The leg vanished without running its hangup handler, as when Asterisk is killed. */
  | { kind: 'lost'; leg: string }
  /** Every recorder started before this step is known to have stopped. */
  | { kind: 'closed'; step: number }
  /** The pause that this step began has become a long one. */
  | { kind: 'long'; step: number }
  | { kind: 'tag'; tag: string }
);

export type FactOf<Kind extends Fact['kind']> = Extract<Fact, { kind: Kind }>;

export type RecordingState = 'recording' | 'paused' | 'stopped';
export type PauseSource = 'dtmf' | 'api' | 'dialplan' | 'agi';

/** One change of a call's recording. A `recording` step with a leg is also a segment. */
export interface Step {
  at: number;
  state: RecordingState;
  /** `start` opens a leg's first segment and `cut` a later one: nobody asked for those. */
  source: PauseSource | 'start' | 'cut';
  actor: string;
  /** The leg that records this step's segment, or empty. */
  leg: string;
  /** `leg` is the dialplan on the recorded leg; `peer` is the dialplan on another, which cannot stop a recorder. */
  writer: 'leg' | 'peer' | 'app';
  /** Of a pause that only the API ends. Each further pause step carries it on. */
  locked?: true;
}

/** The facts that the app witnesses itself. The rest come from the dialplan. */
export type Observation = FactOf<'ring' | 'answer' | 'lost' | 'closed' | 'long' | 'tag'>;

/** What a fact is about: a leg, a step or a tag. */
export const subjectOf = (fact: Fact) =>
  'step' in fact ? String(fact.step) : 'tag' in fact ? fact.tag : fact.leg;

/** Facts with the same key say the same thing. */
export function factKey(fact: Fact): string {
  return `${fact.kind} ${subjectOf(fact)}`;
}

/** Asterisk numbers its channels as it makes them, which orders the legs of a fork. */
const byAge = new Intl.Collator('en', { numeric: true });

/** The facts of one kind, oldest first, each once. */
export function factsOf<Kind extends Fact['kind']>(record: CallRecord, kind: Kind): FactOf<Kind>[] {
  const earliest = new Map<string, FactOf<Kind>>();
  const facts = record.facts.filter((fact): fact is FactOf<Kind> => fact.kind === kind);
  facts.sort((a, b) => a.at - b.at || byAge.compare(factKey(a), factKey(b)));
  for (const fact of facts) if (!earliest.has(factKey(fact))) earliest.set(factKey(fact), fact);
  return [...earliest.values()];
}

/** "carrier" for PJSIP/carrier-0000002a. */
export function endpointOf(channel: string): string {
  return /^[^/]+\/(.*)-[0-9a-f]+(;[12])?$/.exec(channel)?.[1] ?? channel;
}
