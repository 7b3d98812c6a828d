// Every move that there is, and how a flow is written down.
import { AGENT_TARGETS, describeMove, RTP_PACES, STYLES, TARGETS, type Flow, type Move } from './flow.js';
import { withPossibleMoves } from './possible.js';
import { STARTS, type StartName } from './starts.js';

const TRANSFER_METHODS = ['REFER', 'feature code'] as const;
/** A method is listed as often as it should be chosen. */
const PAUSE_METHODS = ['keys', 'keys', 'keys', 'INFO keys', 'API', 'API', 'MixMonitorMute'] as const;

const PLAIN_TYPES = [
  'talk',
  'hold',
  'unhold',
  'park',
  'pickup',
  'next customer',
  'stop and start again',
  'guest joins',
  'guest leaves',
  'spy joins',
  'spy leaves',
  'kill serve',
  'restart serve',
  'stall serve',
  'wake serve',
  'stall Asterisk',
] as const;

export const MOVES: Move[] = [
  ...PLAIN_TYPES.map((type) => ({ type })),
  ...(['pause', 'resume'] as const).flatMap((type) => PAUSE_METHODS.map((by) => ({ type, by }))),
  ...TARGETS.map((to): Move => ({ type: 'redirect', to })),
  ...(['blind', 'attended', 'semi-attended'] as const).flatMap((kind) =>
    TRANSFER_METHODS.flatMap((by) => TARGETS.map((to): Move => ({ type: 'transfer', kind, by, to }))),
  ),
  ...TRANSFER_METHODS.flatMap((by) =>
    (['busy line', 'unknown number'] as const).map((to): Move => ({ type: 'failed transfer', by, to })),
  ),
  ...AGENT_TARGETS.map((to): Move => ({ type: 'three-way', to })),
  ...(['first agent', 'second agent'] as const).map((by): Move => ({ type: 'three-way left', by })),
  ...RTP_PACES.map((kind): Move => ({ type: 'RTP', kind })),
  ...(['new SSRC', 'Replaces'] as const).flatMap((type) =>
    (['customer', 'customer', 'agent'] as const).map((by) => ({ type, by })),
  ),
  ...(['customer', 'outsider'] as const).map((by): Move => ({ type: 'stray keys', by })),
  ...(['VOLUME', 'TALK_DETECT'] as const).map((by): Move => ({ type: 'audiohook', by })),
];

/** Reads a flow as the reports print it. One that names no style is handwritten. */
export function parseFlow(text: string): Flow {
  const steps = text.split('>').map((step) => step.trim());
  const style = STYLES.find((each) => each === steps[0]);
  if (style) steps.shift();
  const startsDown = steps[0] === 'kill serve';
  const [start, ...names] = steps.slice(startsDown ? 1 : 0);
  if (!(start in STARTS)) throw new Error(`No flow starts with "${start}"`);
  const moves = names.map((name) => {
    const move = MOVES.find((each) => describeMove(each) === name);
    if (!move) throw new Error(`There is no move "${name}"`);
    return move;
  });
  const flow: Flow = { style: style ?? 'handwritten dialplan', start: start as StartName, startsDown, moves };
  if (withPossibleMoves(flow).moves.length < moves.length) throw new Error(`Nobody can play "${text}"`);
  return flow;
}
