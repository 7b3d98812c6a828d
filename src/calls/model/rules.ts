import type { Direction, RecordingState } from './record.js';

/** A call as it begins. `endpoint` is the one that it came from. */
export interface Arrival {
  direction: Direction;
  from: string;
  to: string;
  endpoint: string;
}

export const CONDITIONS = ['direction', 'from', 'to', 'number', 'endpoint'] as const;

export interface Rule {
  line: number;
  /** All of these must hold. `number` is either party's. */
  when: Partial<Record<(typeof CONDITIONS)[number], RegExp>>;
  begins: RecordingState;
  announcement?: string;
  tags: string[];
}

/** The first that matches. */
export function ruleFor(rules: readonly Rule[], arrival: Arrival): Rule | undefined {
  const textsOf = (name: keyof Rule['when']) =>
    name === 'number' ? [arrival.from, arrival.to] : [arrival[name]];
  return rules.find(({ when }) =>
    CONDITIONS.every((name) => textsOf(name).some((text) => when[name]?.test(text) ?? true)),
  );
}
