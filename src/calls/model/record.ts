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
export const MAX_TAGS = 32;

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
      /** `extension` is only where the dialplan stood, on a channel that has had an earlier call. */
      toSource: 'argument' | 'dialled' | 'extension';
      role: Role;
      /** Null if older include files began the call. */
      build: { losesVoices: boolean } | null;
      /** These two, and their like in other facts, are empty with older include files. */
      linkedid: string;
      sipCallId: string;
    }
  /** `number` is from the dial string, and may be empty. */
  | {
      kind: 'dial';
      leg: string;
      channel: string;
      role: Role;
      number: string;
      sipCallId: string;
      queue: string;
      /** The agent's name, if the leg's endpoint is not that. */
      agent?: string;
    }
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
      /** Asterisk gives all who are bridged the linked id of the oldest, so it may have changed. */
      linkedid: string;
      /** On the recorded leg, the inside channel that answered its last Dial. */
      peer: string;
    }
  /** The leg vanished without running its hangup handler, as when Asterisk is killed. */
  | { kind: 'lost'; leg: string }
  /** Every recorder started before this step is known to have stopped. */
  | { kind: 'closed'; step: number }
  /** The pause that this step began has become a long one. */
  | { kind: 'long'; step: number }
  | { kind: 'tag'; tag: string }
  /**
   * From here on the call counts as paused, though no step of its own says so. `by` is the reason: the id of a paused
   * call that it can hear, `routine-TIME` for a pause routine on a channel that it can hear, `mute-read` or
   * `mute-write` for another system's MixMonitorMute, or `late` for a pause that was carried out late.
   */
  | { kind: 'cover'; by: string; source: PauseSource; actor: string }
  /** Ends each cover for this reason that began before it. */
  | { kind: 'uncover'; by: string }
  /** The app was not there to see a cover begin or end, and chose the safe time. */
  | { kind: 'guessed'; by: string }
  /** An inside party whose leg did not run callreel-leg, such as one who retrieved a parked call. */
  | { kind: 'joined'; leg: string; channel: string; sipCallId: string }
  | { kind: 'queued'; name: string }
  /** The outside party was put on hold. `since` is the time of the `held` that an `unheld` ends. */
  | { kind: 'held'; since: number }
  | { kind: 'unheld'; since: number; isSkipped: boolean }
  /** The app saw every event of this leg from `at` to its end. */
  | { kind: 'watched'; leg: string }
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
  /** For a cut, the side whose voice may have been lost before it: left, right, both or none. */
  actor: string;
  /** The leg that records this step's segment, or empty. */
  leg: string;
  /** `leg` is the dialplan on the recorded leg; `peer` is the dialplan on another, which cannot stop a recorder. */
  writer: 'leg' | 'peer' | 'app';
  /** Of a pause that only the API ends. Each further pause step carries it on. */
  locked?: true;
  /** Its file holds no whole line, as on a full disk. */
  unreadable?: true;
}

/** The facts that the app witnesses itself. The rest come from the dialplan. */
export type Observation = Exclude<Fact, FactOf<'call' | 'dial' | 'hangup'>>;

/** What a fact is about, such as a leg, a step, a tag or the reason for a cover. */
export function subjectOf(fact: Fact): string {
  if ('leg' in fact) return fact.leg;
  if ('step' in fact) return String(fact.step);
  if ('since' in fact) return String(fact.since);
  return 'tag' in fact ? fact.tag : 'by' in fact ? fact.by : fact.name;
}

/** Facts with the same key say the same thing. A call can be covered for one reason more than once. */
export function factKey(fact: Fact): string {
  return `${fact.kind} ${subjectOf(fact)}${'by' in fact ? ` ${fact.at}` : ''}`;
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
