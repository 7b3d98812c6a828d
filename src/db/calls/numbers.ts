import type { Call } from '../../calls/call.js';
import { pairsOf } from '../../calls/model/attributes.js';
import { numbersIn } from '../../numbers/in-text.js';

export interface HeldNumber {
  number: string;
  /** The whole of the field that it is in. */
  text: string;
  place: 'caller' | 'dialled' | 'file' | 'attribute';
}

/** Every number that a call holds. A new field needs a migration that adds the stored calls' keys. */
export function numbersOf(call: Call): HeldNumber[] {
  const { from, to, attempts, agents, recording, dialledNumbers = [], imported } = call;
  const pausers = recording.pauses.flatMap(({ actor, agent, lockedBy, resumedBy }) => [
    actor,
    agent,
    lockedBy?.actor,
    resumedBy?.actor,
  ]);
  const dialled = [
    ...[to.number, ...dialledNumbers, ...attempts.map(({ endpoint }) => endpoint), ...agents],
    ...[...pausers, recording.stop?.actor, recording.missedAt?.extension],
  ];
  const within = (place: HeldNumber['place'], texts: (string | null | undefined)[]) =>
    [...new Set(texts)].flatMap((text) =>
      text ? numbersIn(text).map((number) => ({ number, text, place })) : [],
    );
  return [
    ...within('caller', [from.number, from.name]),
    ...within('dialled', dialled),
    ...within('file', imported?.files ?? []),
    ...within('attribute', pairsOf(call.attributes)),
  ];
}
