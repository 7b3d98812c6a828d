import type { Call, Pause } from '../calls/call.js';

/** A new event is added here, and raised with `EventLog.write` in the transaction that makes it true. */
export const EVENT_TYPES = {
  'call.paused': 'The recording was paused',
  'call.resumed': 'The recording was resumed',
  'call.long_pause': 'A pause has lasted longer than LONG_PAUSE_SECONDS',
  'call.ended': 'The call has ended',
  'recording.ready': 'The MP3 is stored',
  'recording.absent': 'The call had no audio',
  'recording.failed': 'The merge failed, and will be tried again',
  'recording.flagged': 'The scan found spoken card data: restrict your copy of the MP3',
  'recording.redacted': 'A time range was silenced: replace your copy of the MP3',
  'recording.deleted': 'The audio was deleted: drop your copy',
  'transcript.ready': 'The transcript is stored',
  'call.erased': 'The call was erased: drop all that you have of it',
};

export type EventType = keyof typeof EVENT_TYPES;

/** These have no `data.call`, so they go only to a receiver whose filter names them. src/alerts sends them. */
export const ALERT_TYPES = {
  'alert.raised': 'Something needs a person',
  'alert.cleared': 'The alert is over',
};

export type AlertType = keyof typeof ALERT_TYPES;

export interface WebhookEvent {
  type: EventType;
  /** Tells it from the call's other events of this type. */
  about: string;
  at?: string;
  /** Of an erased call there is only the id. */
  call: Call | Pick<Call, 'id'>;
  pause?: Pause;
}
