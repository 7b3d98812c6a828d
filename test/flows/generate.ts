import { createHash } from 'node:crypto';
import { oneOf, seededRandom } from '../lab/random.js';
import type { Flow, Move, OutageKind, Style } from './flow.js';
import { initialState, stateAfter, type State } from './model.js';
import { MOVES } from './moves.js';
import { isPossible } from './possible.js';
import { STARTS, type StartName } from './starts.js';

const LENGTH = { fewest: 3, most: 6 };

/** Of every twenty flows. */
const OUTAGES: (OutageKind | undefined)[] = [
  ...Array(3).fill('kill serve'),
  'stall serve',
  'stall Asterisk',
  ...Array(15).fill(undefined),
];

const STYLES: Style[] = ['edited dialplan', 'edited dialplan', 'handwritten dialplan', 'no trunks'];

/** How likely each type of move is, where it is possible at all. */
const WEIGHTS: Partial<Record<Move['type'], number>> = {
  talk: 1,
  pause: 22,
  resume: 10,
  hold: 2,
  unhold: 16,
  park: 2,
  pickup: 2,
  transfer: 14,
  'failed transfer': 2,
  'three-way': 3,
  'three-way left': 8,
  redirect: 2,
  'stop and start again': 3,
  'next customer': 30,
  'guest joins': 3,
  'guest leaves': 8,
  'spy joins': 2,
  'spy leaves': 2,
  RTP: 5,
  'new SSRC': 3,
  audiohook: 2,
  Replaces: 4,
  'stray keys': 4,
};

function chooseMove(random: () => number, state: State, last?: Move): Move {
  // Only the API makes serve itself find the recorder of a leg's second call.
  if (last?.type === 'stop and start again' && state.serveUp) return { type: 'pause', by: 'API' };
  const choices = Object.entries(WEIGHTS).flatMap(([type, weight]) => {
    const possible = MOVES.filter((move) => move.type === type && isPossible(state, move));
    return possible.length > 0 ? Array<Move[]>(weight).fill(possible) : [];
  });
  return oneOf(random, oneOf(random, choices));
}

/** The generator's first numbers are nearly equal for neighbouring seeds, unless those are hashed. */
const scramble = (seed: number) => createHash('sha256').update(String(seed)).digest().readUInt32BE();

export function generateFlow(seed: number, givenStyle?: Style): Flow {
  const random = seededRandom(scramble(seed));
  const between = (least: number, most: number) => least + Math.floor(random() * (most - least + 1));

  const names = Object.keys(STARTS) as StartName[];
  const kindOf = (name: StartName) => name.split(',')[0];
  const kind = oneOf(random, [...new Set(names.map(kindOf))]);
  const start = oneOf(
    random,
    names.filter((name) => kindOf(name) === kind),
  );
  const length = between(LENGTH.fewest, LENGTH.most);

  // One outage at most, since all the flows on a PBX must share it. At -1 it begins before the call.
  const outage = oneOf(random, OUTAGES);
  const beginAt = outage && (outage === 'kill serve' ? between(-1, 1) : between(0, 2));
  const endAt = outage && between(Math.max(beginAt, 0) + 2, length + 1);

  const style = oneOf(random, STYLES);
  const flow: Flow = { seed, style: givenStyle ?? style, start, startsDown: beginAt === -1, moves: [] };
  let state = initialState(flow);
  const add = (move: Move) => {
    if (!isPossible(state, move)) return;
    flow.moves.push(move);
    state = stateAfter(state, move);
  };
  for (let index = 0; index < length; index++) {
    if (index === beginAt) add({ type: outage });
    if (index === endAt) add({ type: state.serveStalled ? 'wake serve' : 'restart serve' });
    add(chooseMove(random, state, flow.moves.at(-1)));
  }
  return flow;
}
