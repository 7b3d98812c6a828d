import { type Leg, wasAnswered } from './legs.js';
import { type Media, mediaOf } from './media.js';
import { endpointOf } from './channels.js';
import type { Target } from './record.js';

export const OUTCOMES = ['answered', 'busy', 'no-answer', 'cancelled', 'rejected', 'failed'] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Attempt {
  endpoint: string;
  /** The channel driver, such as PJSIP or Local. */
  technology: string;
  /** The final response received: never a 1xx, never derived from a cause. */
  sipCode: number | null;
  sipReason: string | null;
  q850: number | null;
  /** From dialling to the first ringing, early media or final response. */
  pddMs: number | null;
  outcome: Outcome;
  /** Why a `failed` attempt has no SIP code. `unreachable` means that Asterisk made no leg for it. */
  cause: 'unreachable' | 'no-response' | null;
  startedAt: string;
  answeredAt: string | null;
  endedAt: string | null;
  media: Media | null;
}

const Q850 = { busy: 17, rejected: 21, answeredElsewhere: 26, unanswered: [0, 16, 18, 19] };

export const isoTime = <At extends number | null>(at: At) =>
  (at === null ? null : new Date(at).toISOString()) as At extends number ? string : null;

/** Undefined while the leg is still ringing. */
export function attemptOf(leg: Leg): Attempt | undefined {
  const answered = wasAnswered(leg);
  if (!answered && leg.endedAt === null) return undefined;

  const last = parseResponse(leg.response);
  const final = answered ? acceptance(leg, last) : last && last.code >= 200 ? last : undefined;
  const outcome = answered ? 'answered' : final ? outcomeOfCode(final.code) : outcomeWithoutCode(leg, last);
  const firstSignAt = leg.rangAt ?? leg.answeredAt ?? (final && !answered ? leg.endedAt : null);
  return {
    endpoint: endpointOf(leg.channel),
    technology: technologyOf(leg),
    sipCode: final?.code ?? null,
    sipReason: final?.reason ?? null,
    q850: leg.hangup?.q850 || null,
    pddMs: firstSignAt === null ? null : Math.max(0, firstSignAt - leg.startedAt),
    outcome,
    cause: outcome === 'failed' && !final && isSip(leg) ? 'no-response' : null,
    startedAt: isoTime(leg.startedAt),
    answeredAt: isoTime(leg.answeredAt),
    endedAt: isoTime(leg.endedAt),
    media: mediaOf(leg.hangup),
  };
}

export const unreachableAttempt = ({ endpoint, technology, at }: Target & { at: number }): Attempt => ({
  ...{ endpoint, technology, sipCode: null, sipReason: null, q850: null, pddMs: null },
  ...{ outcome: 'failed', cause: 'unreachable' },
  ...{ startedAt: isoTime(at), answeredAt: null, endedAt: isoTime(at), media: null },
});

interface SipResponse {
  code: number;
  reason: string | null;
}

function parseResponse(text: string): SipResponse | undefined {
  const match = /^SIP ([1-6]\d\d)(?: (.*))?$/s.exec(text);
  return match ? { code: Number(match[1]), reason: match[2] || null } : undefined;
}

const technologyOf = (leg: Leg) => leg.channel.split('/')[0] ?? '';

export const SIP_TECHNOLOGIES = ['PJSIP', 'SIP'];

const isSip = (leg: Leg) => SIP_TECHNOLOGIES.includes(technologyOf(leg));

/** A SIP leg is answered only by a 200, though a later re-INVITE's response may have replaced its text. */
function acceptance(leg: Leg, last: SipResponse | undefined): SipResponse | undefined {
  if (last && last.code >= 200 && last.code < 300) return last;
  return isSip(leg) ? { code: 200, reason: null } : undefined;
}

function outcomeOfCode(code: number): Outcome {
  if (code === 486 || code === 600) return 'busy';
  if (code === 408 || code === 480) return 'no-answer';
  // A 2xx on a leg that never came up crossed our CANCEL.
  if (code === 487 || code < 300) return 'cancelled';
  if (code < 400 || code >= 600 || [403, 404, 410, 484].includes(code)) return 'rejected';
  return 'failed';
}

function outcomeWithoutCode(leg: Leg, provisional: SipResponse | undefined): Outcome {
  if (!leg.hangup) return 'failed';
  const { unwanted, q850 } = leg.hangup;
  if (unwanted || q850 === Q850.answeredElsewhere) return 'cancelled';
  if (isSip(leg)) return provisional ? 'no-answer' : 'failed';
  if (q850 === Q850.busy) return 'busy';
  if (q850 === Q850.rejected) return 'rejected';
  return Q850.unanswered.includes(q850 ?? 0) ? 'no-answer' : 'failed';
}
