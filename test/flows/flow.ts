import type { StartName } from './starts.js';

export const AGENT_TARGETS = ['agent with IN and LEG', 'agent with LEG', 'agent with no routine'] as const;
export const PAYMENT_TARGETS = ['payment line', 'payment line with IN', 'payment line behind Local'] as const;
export const TARGETS = [...AGENT_TARGETS, 'outside party', ...PAYMENT_TARGETS] as const;

export type Target = (typeof TARGETS)[number];
export type PauseMethod = 'keys' | 'API' | 'MixMonitorMute';

export interface Transfer {
  type: 'transfer';
  /** A semi-attended transfer is completed while the target still rings. */
  kind: 'blind' | 'attended' | 'semi-attended';
  by: 'REFER' | 'feature code';
  to: Target;
}

export type Move =
  | Transfer
  | { type: 'pause' | 'resume'; by: PauseMethod }
  | { type: 'redirect'; to: Target }
  | { type: 'talk' | 'hold' | 'unhold' | 'park' | 'next customer' | 'kill serve' | 'restart serve' }
  | { type: 'guest joins' | 'guest leaves' | 'spy joins' | 'spy leaves' };

/** People speak after the start and after each move: a secret if the call is paused, and plain talk if not. */
export interface Flow {
  seed: number;
  start: StartName;
  /** Whether `serve` is killed before the call begins. */
  startsDown: boolean;
  moves: Move[];
}

export const isPayment = (target: Target) => PAYMENT_TARGETS.some((payment) => payment === target);

export const killsServe = ({ startsDown, moves }: Flow) =>
  startsDown || moves.some(({ type }) => type === 'kill serve');

export function describeMove(move: Move): string {
  const words = [
    'kind' in move && move.kind,
    move.type,
    'by' in move && `by ${move.by}`,
    'to' in move && `to ${move.to}`,
  ];
  return words.filter(Boolean).join(' ');
}

export function describeFlow({ start, startsDown, moves }: Flow): string[] {
  return [...(startsDown ? ['kill serve'] : []), start, ...moves.map(describeMove)];
}
