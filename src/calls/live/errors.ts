export type ControlErrorCode =
  /** Not live on this PBX: it has ended, belongs to another PBX or never existed. */
  | 'call_not_live'
  | 'recording_stopped'
  /** It can hear a call that is paused, or another system has muted it. */
  | 'pause_shared'
  /** Somebody else has locked the pause, and the asker may not end that. */
  | 'pause_locked'
  /** A resume came while the pause was on its way. */
  | 'pause_overtaken'
  | 'channel_not_on_call'
  | 'endpoint_not_on_call'
  | 'endpoint_on_several_calls'
  | 'dialplan_outdated'
  | 'pbx_unavailable';

export class ControlError extends Error {
  constructor(
    readonly code: ControlErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export class ChannelGone extends Error {}

export function unlessGone(error: unknown): void {
  if (!(error instanceof ChannelGone)) throw error;
}
