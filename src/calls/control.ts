import type { Call } from './call.js';
import type { NoCallReason } from './live/no-call.js';

/** `lock` is a pause that only the API ends. */
export type Command = 'pause' | 'lock' | 'resume' | 'stop';

export interface Asker {
  actor: string;
  /** Tells one of the actor's pauses from the others. A resume that has one ends only that pause. */
  pauseId?: string;
  /** The earliest that the request can have been sent. */
  sentAt?: number;
  /** Whether the client has stopped waiting for the answer. */
  hasGone?: () => boolean;
  /** Of a resume: it ends other people's pauses, though the actor has paused this call too. */
  force?: boolean;
  /** Of a resume: it may not end another's lock. */
  isLimited?: boolean;
}

/** What the HTTP API may ask of the calls that are live on this PBX. It needs no database. */
export interface CallControl {
  /** Resolves once the PBX has done it, and rejects with a `ControlError` otherwise. A repeat is harmless. */
  command(callId: string, command: Command, asker: Asker): Promise<Call>;
  /** The live call as the PBX knows it now, with no need of the store. */
  liveCall(callId: string): Call | undefined;
  liveCalls(): Call[];
  /** The agents who are on the call at this moment. */
  agentsOn(callId: string): string[];
  callOfChannel(uniqueid: string): string;
  /** The call that an inside endpoint is on. Throws a `ControlError` unless there is exactly one. */
  callOfEndpoint(endpoint: string): string;
  /** For an endpoint that `callOfEndpoint` has found on no call. It never rejects. */
  whyNoCall(endpoint: string): Promise<NoCallReason>;
  /** All the calls that these inside endpoints are on. */
  callsOfEndpoints(endpoints: string[]): Call[];
  health(): { ari: boolean; ami: boolean; reconciled: boolean };
  /** The health, and the time since Asterisk last answered. It never rejects. */
  linkState(): Promise<ReturnType<CallControl['health']> & { ageMs: number }>;
  /** True while Asterisk runs the include files of another release. */
  isOutdated(): boolean;
  /** Since when every call on a trunk has been checked for a recorder, or Infinity while they are not. */
  checkingTrunksSince(): number;
}

export interface CallTags {
  /** Journals tags for a call in the spool. False, and it does nothing, if they would be too many. */
  tag(callId: string, tags: readonly string[]): boolean;
}

export const OUTDATED =
  'Asterisk has not loaded the include files of this release: run "callreel pbx-config", and then "core reload" in Asterisk';
