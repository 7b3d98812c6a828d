import type { StartName } from './starts.js';

export const AGENT_TARGETS = ['agent with IN and LEG', 'agent with LEG', 'agent with no routine'] as const;
export const PAYMENT_TARGETS = ['payment line', 'payment line with IN', 'payment line behind Local'] as const;
export const TARGETS = [...AGENT_TARGETS, 'outside party', ...PAYMENT_TARGETS] as const;

/** How long a packet can be held back. */
export const RTP_DELAY_MS = { steady: 0, uneven: 50, '100 ms bunched': 100, '200 ms bunched': 200 };
export const RTP_PACES = Object.keys(RTP_DELAY_MS) as RtpPace[];

export const OUTAGES = ['kill serve', 'stall serve', 'stall Asterisk'] as const;

/**
 * How the dialplan came by its routines. `callreel dialplan` edits a plain one, where names that speak of IN and LEG all
 * lead to the same Dial. The other two are written by hand, and the last has TRUNKS=none.
 */
export const STYLES = ['edited dialplan', 'handwritten dialplan', 'no trunks'] as const;

export type Style = (typeof STYLES)[number];
export type RtpPace = keyof typeof RTP_DELAY_MS;
export type OutageKind = (typeof OUTAGES)[number];
export type Party = 'customer' | 'agent';
export type Target = (typeof TARGETS)[number];
export type PauseMethod = 'keys' | 'INFO keys' | 'API' | 'MixMonitorMute';

export interface Transfer {
  type: 'transfer';
  /** A semi-attended transfer is completed while the target still rings. */
  kind: 'blind' | 'attended' | 'semi-attended';
  by: 'REFER' | 'feature code';
  to: Target;
}

export interface FailedTransfer {
  type: 'failed transfer';
  by: Transfer['by'];
  to: 'busy line' | 'unknown number';
}

export type Move =
  | Transfer
  | FailedTransfer
  | { type: 'pause' | 'resume'; by: PauseMethod }
  | { type: 'redirect' | 'three-way'; to: Target }
  | { type: 'three-way left'; by: 'first agent' | 'second agent' }
  | { type: 'RTP'; kind: RtpPace }
  | { type: 'new SSRC' | 'Replaces'; by: Party }
  | { type: 'stray keys'; by: 'customer' | 'outsider' }
  | { type: 'audiohook'; by: 'VOLUME' | 'TALK_DETECT' }
  | { type: 'talk' | 'hold' | 'unhold' | 'park' | 'pickup' | 'next customer' | 'stop and start again' }
  | { type: OutageKind | 'restart serve' | 'wake serve' }
  | { type: 'guest joins' | 'guest leaves' | 'spy joins' | 'spy leaves' };

/** People speak after the start and after each move: a secret if the call is paused, and plain talk if not. */
export interface Flow {
  /** A flow that was written by hand has none. */
  seed?: number;
  style: Style;
  start: StartName;
  /** Whether `serve` is killed before the call begins. */
  startsDown: boolean;
  moves: Move[];
}

export const isPayment = (target: Target) => PAYMENT_TARGETS.some((payment) => payment === target);

export const isBunched = (pace: RtpPace) => pace.endsWith('bunched');

/** A flow has one at most. */
export const outageOf = ({ startsDown, moves }: Flow): OutageKind | undefined =>
  startsDown ? 'kill serve' : OUTAGES.find((kind) => moves.some(({ type }) => type === kind));

export function describeMove(move: Move): string {
  const words = [
    'kind' in move && move.kind,
    move.type,
    'by' in move && `by ${move.by}`,
    'to' in move && `to ${move.to}`,
  ];
  return words.filter(Boolean).join(' ');
}

export function describeFlow({ style, start, startsDown, moves }: Flow): string[] {
  return [style, ...(startsDown ? ['kill serve'] : []), start, ...moves.map(describeMove)];
}
