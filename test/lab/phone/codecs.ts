import { alaw, ulaw } from './g711.js';
import { g722 } from './g722.js';

/** All three have an 8 kHz RTP clock and one byte a tick (RFC 3551). */
export const CODECS = {
  ulaw: { payloadType: 0, name: 'PCMU', createCoder: () => ulaw },
  alaw: { payloadType: 8, name: 'PCMA', createCoder: () => alaw },
  g722: { payloadType: 9, name: 'G722', createCoder: g722 },
};

export type CodecName = keyof typeof CODECS;

export const EVENT_PAYLOAD_TYPE = 101;

/** Keys in the order of their RFC 4733 event numbers. */
export const EVENT_KEYS = '0123456789*#ABCD';
