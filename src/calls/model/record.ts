import type { Side } from './channels.js';

/** Everything known about one call. All else is worked out from it, so order and repeats do not matter. */
export interface CallRecord {
  id: string;
  facts: readonly Fact[];
  /** Step n is at index n - 1. */
  steps: readonly Step[];
  /** Requests whose steps the spool has refused, oldest first. */
  unsaved?: readonly StepRequest[];
}

/** A call's id begins with the second of its start, as in 20260131T090000Z. */
export const idPrefixAt = (at: number) => new Date(at).toISOString().replace(/[-:]|\.\d+/g, '');

export const DIRECTIONS = ['inbound', 'outbound'] as const;
export type Direction = (typeof DIRECTIONS)[number];

export const TAG = /^[\w.:-]{1,64}$/;
export const MAX_TAGS = 32;

/** The outside party's leg carries the recorder. A third party is any other on a trunk: it has no keys. */
export type Role = 'outside' | 'inside' | 'third';

/** Whom a Dial names. `number` may be empty. */
export interface Target {
  technology: string;
  endpoint: string;
  number: string;
}

export const targetKey = ({ technology, endpoint, number }: Target) => `${technology}/${endpoint}/${number}`;

export interface DialplanLine {
  context: string;
  extension: string;
  priority: number;
  application: string;
}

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
      /** Null in a journal from before 0.2.0 that does not name the build. */
      build: { losesVoices: boolean } | null;
      /** These two, and their like in other facts, may be empty in such a journal. */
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
      /** As its Dial named it. A queue names none. */
      target?: Target;
    }
  /** This leg is about to dial. */
  | { kind: 'dialling'; leg: string; targets: Target[] }
  /** This leg is on a trunk, and callreel-keys has made it an agent's. */
  | { kind: 'keys'; leg: string }
  /** This trunk's leg was connected with no recorder. `line` is where the dialplan connected it. */
  | { kind: 'unrecorded'; leg: string; channel: string; isExcluded: boolean; line?: DialplanLine }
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
      /** The most that Asterisk measured on the packets that it received. */
      worstJitterMs?: number;
      /** Null if the far end sent no report. */
      rtcp: { lostIn: number; lostOut: number; jitterMs: number; rttMs: number | null } | null;
      /** Asterisk gives all who are bridged the linked id of the oldest, so it may have changed. */
      linkedid: string;
      /** On the recorded leg, the inside channel that answered its last Dial. */
      peer: string;
      /** A channel that ran no dialplan has taken its place, as after an INVITE with Replaces. */
      wasReplaced?: boolean;
      /** Its own party hung up, and not the PBX or somebody else. */
      hasHungUp?: boolean;
      /** On the leg that called out, the channel that answered its last Dial. */
      answerer?: string;
      /** It has been in a ConfBridge. Asterisk does not say which, or when. */
      wasInConference?: boolean;
    }
  /** The leg ended without our hangup handler. If the app has not `seen` that, Asterisk may have been killed. */
  | { kind: 'lost'; leg: string; seen?: boolean }
  /** The final response of a dialled channel whose hangup handler was removed, as its dialler has it. */
  | { kind: 'response'; channel: string; response: string }
  /** This leg carries the outside party from now on, in the place of the recorded leg. */
  | { kind: 'successor'; leg: string; channel: string }
  /** This much of the step's segment was on disk. */
  | { kind: 'size'; step: number; ms: number }
  /** This step's probe received nothing of a side whose RTP flowed. */
  | { kind: 'dropped'; step: number; side: Side }
  /** Every recorder started before this step is known to have stopped. */
  | { kind: 'closed'; step: number }
  /** Asterisk took this step's recorder, which then wrote nothing. */
  | { kind: 'unstarted'; step: number }
  /** The pause that this step began has become a long one. */
  | { kind: 'long'; step: number }
  | { kind: 'tag'; tag: string }
  /** From here on the call counts as paused, though no step of its own says so. `by` names the reason. */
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
  /** The app saw every event of this leg in time, from `at` to its end. */
  | { kind: 'watched'; leg: string }
);

export type FactOf<Kind extends Fact['kind']> = Extract<Fact, { kind: Kind }>;

export type RecordingState = 'recording' | 'paused' | 'stopped';

export const PAUSE_SOURCES = ['dtmf', 'api', 'dialplan', 'agi'] as const;
export type PauseSource = (typeof PAUSE_SOURCES)[number];

export interface Initiator {
  source: PauseSource;
  actor: string;
}

/**
 * The steps that nobody asks for. A `start` opens a leg's first segment. A `rollover` ends one segment and begins the
 * next, and so does a `probe`, whose recorder pads neither side. A `suspension` has no recorder, because of a cover. A
 * `restart` opens a segment where one should be running and is not.
 */
export const HOUSEKEEPING = ['start', 'rollover', 'probe', 'suspension', 'restart'] as const;

/** One change of a call's recording. A `recording` step with a leg is also a segment. */
export interface Step {
  at: number;
  state: RecordingState;
  source: PauseSource | (typeof HOUSEKEEPING)[number];
  /** For housekeeping, the side whose voice may have been lost before it: left, right, both or none. */
  actor: string;
  /** The leg that records this step's segment, or empty. */
  leg: string;
  /** `leg` is the dialplan on the recorded leg; `peer` is the dialplan on another, which cannot stop a recorder. */
  writer: 'leg' | 'peer' | 'app';
  /** Whose pauses hold the call. Each step carries them on, so that the dialplan need read only the last. */
  owners?: string[];
  /** One of those is a pause that only the API ends. */
  locked?: true;
  /** It ended only the asker's own pause. */
  isRelease?: true;
  /** Its file holds no whole line, as on a full disk. */
  unreadable?: true;
}

export const isRequested = <Each extends Pick<Step, 'source'>>(
  step: Each,
): step is Each & { source: PauseSource } => PAUSE_SOURCES.some((source) => source === step.source);

/** Spools and merge jobs from before 0.2.0 say `cut` for all housekeeping but a start. */
export const sourceOfStored = (source: string, leg: string) =>
  source !== 'cut' ? source : leg ? 'rollover' : 'suspension';

/** What somebody asks of a call's recording. `start` is a new recorded leg asking for its first segment. */
export interface StepRequest {
  at: number;
  wanted: RecordingState | 'toggle';
  source: PauseSource | 'start';
  actor: string;
  /** Whose pause it is. The default is the keys. */
  owner?: string;
  /** Of a pause that only the API may end. */
  locks?: boolean;
  /** Of a pause that undoes a resume: the owners to give it back to. */
  restores?: string[];
  /** Of a resume that ends only its owner's pause. */
  isRelease?: boolean;
  /** Of a resume: the earliest that it can have been sent. */
  sentAt?: number;
}

/** The facts that the app witnesses itself. The rest come from the dialplan. */
export type Observation = Exclude<Fact, FactOf<'dial' | 'dialling' | 'keys' | 'hangup' | 'response'>>;

/** What a fact is about, such as a leg, a step, a tag or the reason for a cover. */
export function subjectOf(fact: Fact): string {
  if ('leg' in fact) return fact.leg;
  if ('step' in fact) return String(fact.step);
  if ('channel' in fact) return fact.channel;
  if ('since' in fact) return String(fact.since);
  return 'tag' in fact ? fact.tag : 'by' in fact ? fact.by : fact.name;
}

/** Facts with the same key say the same thing. A call can be covered for one reason, or measured, more than once. */
export function factKey(fact: Fact): string {
  // A Dial that makes no leg can be followed by the next within a millisecond.
  if (fact.kind === 'dialling')
    return `dialling ${fact.leg} ${fact.at} ${fact.targets.map(targetKey).join()}`;
  return `${fact.kind} ${subjectOf(fact)}${'by' in fact || fact.kind === 'size' ? ` ${fact.at}` : ''}`;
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
