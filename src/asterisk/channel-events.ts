import type { PbxEvent } from '../calls/live/ports.js';
import type { Channel } from '../calls/model/channels.js';
import { parseFacts } from '../spool/journal.js';
import { isCallId } from '../spool/spool.js';

// The events that both ARI and AMI have.

export const toWroteEvent = (at: number, callId: string, line: string): PbxEvent | undefined =>
  isCallId(callId) ? { type: 'wrote', at, callId, facts: parseFacts(line), line } : undefined;

export function toStateEvent(
  at: number,
  channel: Channel,
  state: string,
  afterStall = false,
): PbxEvent | undefined {
  const type = ({ Up: 'up', Ringing: 'rang' } as const)[state];
  return type && { type, at, channel, afterStall };
}

/** `status` is empty as the dial begins. */
export function toDialEvent(
  at: number,
  channel: Channel,
  status: string,
  dialler?: Channel,
): PbxEvent | undefined {
  if (['RINGING', 'PROGRESS'].includes(status)) return { type: 'rang', at, channel };
  const type = ({ '': 'dialling', ANSWER: 'dial-answered' } as const)[status];
  return type && dialler && { type, at, channel, dialler };
}
