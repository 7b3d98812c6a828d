import type { Call } from './call.js';
import type { CallRecord } from './model/record.js';

/** `lock` is a pause that only the API ends. */
export type Command = 'pause' | 'lock' | 'resume' | 'stop';

/** What the HTTP API may ask of the calls that are live on this PBX. It needs no database. */
export interface CallControl {
  /** Resolves once the PBX has done it, and rejects with a `ControlError` otherwise. A repeat is harmless. */
  command(callId: string, command: Command, actor: string): Promise<Call>;
  /** The call that an inside endpoint is on. Throws a `ControlError` unless there is exactly one. */
  /** The live call as the PBX knows it now, with no need of the store. */
  liveCall(callId: string): Call | undefined;
  callOfChannel(uniqueid: string): string;
  callOfEndpoint(endpoint: string): string;
  health(): { ari: boolean; ami: boolean; reconciled: boolean };
}

export interface CallTags {
  /** Journals tags for a call in the spool. False, and it does nothing, if they would be too many. */
  tag(callId: string, tags: readonly string[]): boolean;
}

export type ControlErrorCode =
  /** Not live on this PBX: it has ended, belongs to another PBX or never existed. */
  | 'call_not_live'
  | 'recording_stopped'
  /** It can hear a call that is paused, or another system has muted it. */
  | 'pause_shared'
  | 'channel_not_on_call'
  | 'endpoint_not_on_call'
  | 'endpoint_on_several_calls'
  | 'pbx_unavailable';

export class ControlError extends Error {
  constructor(
    readonly code: ControlErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** Where calls go to be kept. */
export interface CallSink {
  /**
   * Takes the newest record of a call, returns at once and never throws. It is called on every change,
   * and again for every call still in the spool at start-up and at each sweep.
   */
  update(record: CallRecord): void;
  /** True while it still has the last record that it was given, and will see that call out of the spool by itself. */
  has(id: string): boolean;
}
