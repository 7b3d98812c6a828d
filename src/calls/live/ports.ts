import type { Channel, Side } from '../model/channels.js';
import type { Trunks } from '../model/trunks.js';
import type {
  CallRecord,
  DialplanLine,
  Fact,
  Observation,
  RecordingState,
  Step,
  StepRequest,
} from '../model/record.js';
import type { Traces } from '../pause/missed-pauses.js';

/** The folder shared with Asterisk. Writes throw when the disk refuses them. */
export interface CallSpool {
  ids(): string[];
  /** False for any text that is not the id of a call in the spool. */
  has(id: string): boolean;
  read(id: string): CallRecord;
  facts(id: string): Fact[];
  stepsAfter(id: string, known: number): Step[];
  /** Text is a line of the dialplan's, as its event gave it. */
  append(id: string, fact: Observation | string): void;
  /** True for exactly one of all who claim a step, the dialplan included. */
  claim(id: string, number: number, step: Step): boolean;
  /** A full disk still has room for an empty file, and a step that cannot be read is a pause. */
  claimEmpty(id: string, number: number): void;
  /** While a call is marked as covered, the dialplan starts no recorder for it. */
  setCovered(id: string, isCovered: boolean): void;
  /** Takes back the dialplan's word that the customer has left. */
  unmarkEnded(id: string): void;
  /** Makes sure that a recorder for this step can never write. False if one has started already. */
  fence(id: string, number: number): boolean;
  isFenced(id: string, number: number): boolean;
  hasStarted(id: string, number: number): boolean;
  /** The files that exist of a segment, or undefined if there are none. */
  segmentFiles(id: string, number: number): object | undefined;
  /** Bytes on disk of one side of a segment. */
  sizeOf(id: string, number: number, side: Side): number;
  /** How much of a segment is on disk, and since when. Undefined if nothing is. */
  flushedOf(id: string, number: number): { ms: number; at: number } | undefined;
  /** Whether the second that ends at this size is all zeros. Undefined if there is less than a second. */
  isSilentAt(id: string, number: number, side: Side, size: number): boolean | undefined;
  /** When anything was last written for the call. */
  lastWrite(id: string): number;
  remove(id: string): Promise<void>;
}

/** Where calls go to be kept. */
export interface CallSink {
  /**
   * Takes the newest record of a call, returns at once and never throws. It is called on every change, and by a sweep
   * for each call in the spool that it does not have.
   */
  update(record: CallRecord): void;
  /** True while it still has the last record that it was given, and will see that call out of the spool by itself. */
  has(id: string): boolean;
}

/**
 * The recorders on the PBX. Every method settles within a deadline, and rejects with `ChannelGone` if the leg
 * has ended. After any other rejection the action may still happen, at any later time.
 */
export interface Recorders {
  /** Asterisk's id for the recorder of a step, once it has started. Ids are reused after a stop. */
  recorderOf(callId: string, leg: string, step: number): Promise<string | undefined>;
  /** A probe does not pad a side that has no audio. */
  start(callId: string, leg: string, step: number, isProbe: boolean): Promise<string | undefined>;
  /** True if there was such a recorder. Its files are closed by then. */
  stop(leg: string, recorder: string): Promise<boolean>;
  /** The step up to which the leg's recorders have been stopped, by the app or by the dialplan. */
  closedThrough(callId: string, leg: string): Promise<number>;
  markClosedThrough(callId: string, leg: string, step: number): Promise<void>;
  /** Asterisk refuses a MixMonitorMute on a channel with no recorder, so one that writes nothing waits for the unmute. */
  awaitUnmute(callId: string, leg: string, isWaiting: boolean): Promise<void>;
}

export type Tone = 'paused' | 'recording';

/** `own` is the channel's party alone. */
export type Audience = 'both' | 'own';

export interface Bridge {
  id: string;
  /** A `call` joins those who dialled each other. In a `conference` nobody's role is known. */
  kind: 'call' | 'conference' | 'holding';
  /** Another ARI application made it, so its members have no feature hooks. */
  isStasis?: boolean;
}

export interface PbxSnapshot {
  channels: Channel[];
  bridges: (Bridge & { members: string[] })[];
  /** The calls that its channels are on. */
  callIds: string[];
  /** By channel id. */
  traces: Map<string, Traces>;
  /** The channels that have run no dialplan. */
  newcomers: Channel[];
  /** What the channels' variables and applications show, as the events that would have told of it. */
  events: PbxEvent[];
}

/** What a channel needs to know to become a call's recorded leg. */
export interface Adoption {
  /** The inside leg that began the call, if it is outbound. */
  origin?: string;
  /** The channels that it talks with. */
  partners: string[];
  /** The step whose recorder a masquerade has left on it, or 0. */
  oldStep: number;
}

/** What the PBX knows of a channel that may be on no call of ours. */
export interface ChannelDetails {
  linkedid: string;
  /** Its party's, before the dialplan rewrote it. */
  number: string;
  callerName: string;
  /** The number that it dialled, or for which it was dialled. */
  dialledNumber: string;
  wasDialled: boolean;
  line: DialplanLine;
  isRecorded: boolean;
  /** The dialplan has said that it is not to be recorded. */
  isExcluded: boolean;
}

export interface Pbx extends Recorders {
  /** As the dialplan that Asterisk has loaded names them. */
  trunks(): Trunks;
  detailsOf(channel: Channel): Promise<ChannelDetails>;
  /** The channels that an endpoint has now, or undefined if the PBX has no endpoint of this name. */
  channelIdsOf(endpoint: string): Promise<string[] | undefined>;
  /** Whether it has had a recorder, ours or another's, or leads to another PBX that may have one. */
  mayBeRecorded(channel: Channel): Promise<boolean>;
  links(): { ari: boolean; ami: boolean };
  /** Pings Asterisk, waits briefly, and gives the time since its last answer. A frozen one's links stay up for seconds. */
  silentMs(): Promise<number>;
  /** AMI stays down while Asterisk runs the include files of another release. */
  isOutdated(): boolean;
  /** Whether events have just been arriving over a second late. */
  isLate(): boolean;
  /** Keys and holds are reported only for such a channel, and for those that the last snapshot found. */
  subscribe(channel: Channel): Promise<void>;
  /** Whether this build records silence for an RTP stream whose sequence numbers jump back. */
  losesVoices(): boolean;
  /** Also ends any tone that an earlier process left playing. */
  snapshot(): Promise<PbxSnapshot>;
  exists(leg: string): Promise<boolean>;
  /** Empty if the bridge has gone. */
  membersOf(bridgeId: string): Promise<Channel[]>;
  /** Plays to a channel. The recorded leg knows where the tones are. */
  playTone(tone: Tone, channel: Channel, recordedLeg: Channel, audience: Audience): Promise<void>;
  /** RTP packets so far. Undefined on a leg that is not SIP. */
  packets(leg: Channel, side: Side): Promise<number | undefined>;
  /** The SSRC of the stream that a leg receives. Undefined on a leg that is not SIP. */
  sourceOf(leg: Channel): Promise<string | undefined>;
  /** Whether a leg of this channel's last Dial has announced early media. */
  hasHadProgress(dialler: string): Promise<boolean>;
  /** Puts the 200 that a dialled leg received in its dialler's SHARED(SIPcause). */
  shareAnswer(dialler: string, leg: Channel): Promise<void>;
  /** Empty on a channel that is not SIP. */
  sipCallIdOf(channel: Channel): Promise<string>;
  hasKeys(channel: string): Promise<boolean>;
  withdrawKeys(channel: string): Promise<void>;
  /** Its `featuredigittimeout`. */
  digitTimeoutMs(channel: string): Promise<number>;
  /** While this is set, the channel's hook passes the resume code on as digits. */
  setInRun(channel: Channel, isInRun: boolean): Promise<void>;
  /** Keeps the leg's audio, and with it the keys, passing through Asterisk while it has no recorder. */
  keepMedia(leg: string): Promise<void>;
  /** The channel that a masquerade has given this leg's variables to, if it is not recorded itself. */
  findHeirOf(leg: string): Promise<Channel | undefined>;
  /** Gives a channel that ran no dialplan what the dialplan gives a recorded leg. */
  adopt(callId: string, leg: string, adoption: Adoption): Promise<void>;
  /** Whether a MixMonitor that is not ours has been started on the leg. */
  hasForeignRecorder(leg: string): Promise<boolean>;
  /** Stops the recorders that other legs have left on a channel, and gives it back its own variables. */
  repairAfterMasquerade(channel: string): Promise<void>;
  /** Answers the routine that asked at this time. */
  reply(channel: string, askedAt: number, state: RecordingState): Promise<void>;
}

export type EventOf<Type extends PbxEvent['type']> = PbxEvent & { type: Type };

/** `at` is when Asterisk raised the event, which may be long before it arrives. */
export type PbxEvent = { at: number } &
  /** The dialplan wrote to the spool: a line with these facts, or else a step. */
  (
    | { type: 'wrote'; callId: string; facts: Fact[]; line?: string }
    /** A routine ran, or the dialplan could not write a step. `callId` is empty on a channel with no call. */
    | { type: 'routine' | 'unsaved'; channel: Channel; callId: string; request: StepRequest }
    /** `target` is a channel's name, or undefined if the spy was found at work and could be on any. */
    | { type: 'spying'; channel: Channel; target: string | undefined }
    | { type: 'stopped-spying'; channel: Channel }
    | { type: 'muted' | 'unmuted'; channel: Channel; directions: ('read' | 'write')[] }
    /** An attended transfer is about to put `successor` in this channel's place, by a masquerade. */
    | { type: 'replaced'; channel: Channel; successor: Channel }
    | { type: 'queued'; channel: Channel; queue: string }
    | { type: 'key'; channel: Channel; digit: string; durationMs: number }
    | { type: 'entered' | 'left'; channel: Channel; bridge: Bridge; ranNoDialplan?: boolean }
    | { type: 'held'; channel: Channel; forTone: boolean }
    | { type: 'unheld'; channel: Channel }
    /** With `afterStall`, `at` is only the start of the stall in which it came. */
    | { type: 'rang' | 'up'; channel: Channel; afterStall?: boolean }
    | { type: 'destroyed'; channel: Channel }
    | { type: 'dialling'; channel: Channel; dialler: Channel }
    | { type: 'dial-answered'; channel: Channel; dialler: Channel }
  );
