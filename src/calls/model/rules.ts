import type { RecordingState } from './record.js';

export const CONDITIONS = ['direction', 'from', 'to', 'number', 'endpoint'] as const;
export type Condition = (typeof CONDITIONS)[number];

/** The actor of the step by which a rule holds a recording back. */
export const RULES_ACTOR = 'rules';

export interface Rule {
  line: number;
  /** All of these must hold, each by one of its POSIX regular expressions. `number` is either party's. */
  when: Partial<Record<Condition, string[]>>;
  begins: RecordingState;
  announcement?: string;
  beepSeconds?: number;
  tags: string[];
}
