import type { Flow } from './flow.js';
import type { Verdict } from './judge.js';
import { withPossibleMoves } from './possible.js';
import { playRound } from './round.js';

/** The flows that are one step simpler, those that lack a later move first. */
function simplerFlows(flow: Flow): Flow[] {
  return [
    ...flow.moves.map((_, index) => ({ ...flow, moves: flow.moves.toSpliced(index, 1) })).reverse(),
    ...(flow.startsDown ? [{ ...flow, startsDown: false }] : []),
    ...(flow.start === 'inbound' ? [] : [{ ...flow, start: 'inbound' as const }]),
  ].map(withPossibleMoves);
}

/** The verdict on the shortest flow that, played alone, has the same kind of fault. Undefined if none has. */
export async function shrink(failure: Verdict, version: number): Promise<Verdict | undefined> {
  const { kind } = failure.faults[0];
  const played = new Set<string>();

  async function firstToFail(flows: Flow[]): Promise<Verdict | undefined> {
    for (const flow of flows) {
      const key = JSON.stringify(flow);
      if (played.has(key)) continue;
      played.add(key);
      const [verdict] = (await playRound([flow], version, 1)).verdicts;
      if (verdict.faults.some((fault) => fault.kind === kind)) return verdict;
    }
  }

  let shortest: Verdict | undefined;
  let next = await firstToFail([failure.transcript.flow]);
  while (next) {
    shortest = next;
    next = await firstToFail(simplerFlows(shortest.transcript.flow));
  }
  return shortest;
}
