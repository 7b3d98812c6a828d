import { isBunched, type Move } from './flow.js';
import type { State } from './model.js';
import { TONE_MS } from './tones.js';

/** How people talk after a move. */
export interface Speech {
  /** Who is connected has changed, so the time counts from when they hear each other. */
  afterJoin: boolean;
  ms: number;
  /** Asterisk itself may drop some of it, which callreel need flag only from a second on. */
  isFragile: boolean;
}

export const FIRST_SPEECH: Speech = { afterJoin: true, ms: TONE_MS, isFragile: false };

/** Long enough that a lost voice must be flagged. */
const LOST_VOICE_MS = 1500;
/** The same for bunches of 200 ms, of which Asterisk drops two fifths. */
const CHOPPED_MS = 4000;

const JOINING_MOVES: Move['type'][] = [
  'transfer',
  'failed transfer',
  'three-way',
  'three-way left',
  'redirect',
  'park',
  'pickup',
  'Replaces',
  'stop and start again',
  'unhold',
  'next customer',
  'guest joins',
  'spy joins',
];

/** Debian's build drops a stream that is numbered behind the last one. */
export const dropsVoices = (version: number) => version === 22;

/** `state` is that after the move. */
export function speechAfter(move: Move, state: State, version: number): Speech {
  const afterJoin = JOINING_MOVES.includes(move.type);
  const mayLoseVoice = dropsVoices(version) && (state.hasOtherHook || move.type === 'new SSRC');
  const isFragile = mayLoseVoice || isBunched(state.rtp) || move.type === 'stall Asterisk';
  if (move.type === 'RTP' && move.kind === '200 ms bunched') return { afterJoin, isFragile, ms: CHOPPED_MS };
  const isLong = mayLoseVoice && (afterJoin || move.type === 'new SSRC');
  return { afterJoin, isFragile, ms: isLong ? LOST_VOICE_MS : TONE_MS };
}
