import { createHash } from 'node:crypto';
import { oneOf, seededRandom } from '../lab/random.js';
import { TARGETS, type Flow, type Move } from './flow.js';
import { initialState, isPossible, stateAfter, type State } from './model.js';
import { STARTS, type StartName } from './starts.js';

const MOVES = { fewest: 3, most: 6 };
const OUTAGE_SHARE = 0.25;

/** How likely each type of move is, where it is possible at all. */
const WEIGHTS = {
  talk: 1,
  pause: 14,
  resume: 5,
  hold: 2,
  unhold: 12,
  park: 2,
  transfer: 12,
  redirect: 2,
  'next customer': 20,
  'guest joins': 3,
  'guest leaves': 6,
  'spy joins': 2,
  'spy leaves': 2,
};

function variants(type: string): Move[] {
  switch (type) {
    case 'pause':
    case 'resume':
      return (['keys', 'keys', 'keys', 'API', 'API', 'MixMonitorMute'] as const).map((by) => ({ type, by }));
    case 'redirect':
      return TARGETS.map((to) => ({ type, to }));
    case 'transfer':
      return (['blind', 'attended', 'semi-attended'] as const).flatMap((kind) =>
        (['REFER', 'feature code'] as const).flatMap((by) => TARGETS.map((to) => ({ type, kind, by, to }))),
      );
    default:
      return [{ type } as Move];
  }
}

function chooseMove(random: () => number, state: State): Move {
  const choices = Object.entries(WEIGHTS).flatMap(([type, weight]) => {
    const possible = variants(type).filter((move) => isPossible(state, move));
    return possible.length > 0 ? Array<Move[]>(weight).fill(possible) : [];
  });
  return oneOf(random, oneOf(random, choices));
}

/** The generator's first numbers are nearly equal for neighbouring seeds, unless those are hashed. */
const scramble = (seed: number) => createHash('sha256').update(String(seed)).digest().readUInt32BE();

export function generateFlow(seed: number): Flow {
  const random = seededRandom(scramble(seed));
  const between = (least: number, most: number) => least + Math.floor(random() * (most - least + 1));

  const names = Object.keys(STARTS) as StartName[];
  const kindOf = (name: StartName) => name.split(',')[0];
  const kind = oneOf(random, [...new Set(names.map(kindOf))]);
  const start = oneOf(
    random,
    names.filter((name) => kindOf(name) === kind),
  );
  const length = between(MOVES.fewest, MOVES.most);

  // One outage at most, since all the flows on a PBX must share it. At -1 it begins before the call.
  const killAt = random() < OUTAGE_SHARE ? between(-1, 1) : undefined;
  const restartAt = killAt === undefined ? undefined : between(Math.max(killAt, 0) + 2, length + 1);

  const flow: Flow = { seed, start, startsDown: killAt === -1, moves: [] };
  let state = initialState(flow);
  const add = (move: Move) => {
    if (!isPossible(state, move)) return;
    flow.moves.push(move);
    state = stateAfter(state, move);
  };
  for (let index = 0; index < length; index++) {
    if (index === killAt) add({ type: 'kill serve' });
    if (index === restartAt) add({ type: 'restart serve' });
    add(chooseMove(random, state));
  }
  return flow;
}
