import type { Utterance } from '../../../src/speech/utterance.js';

const MS_A_LINE = 3000;

/** A line that starts with ">" is the agent's. A number is that many seconds of silence. */
export function said(...lines: (string | number)[]): Utterance[] {
  let at = 0;
  return lines.flatMap((line) => {
    const fromMs = at;
    at += typeof line === 'number' ? line * 1000 : MS_A_LINE;
    if (typeof line === 'number') return [];
    const span = { fromMs, toMs: at };
    return {
      side: line.startsWith('>') ? 'inside' : 'outside',
      heard: line.replace(/^>/, ''),
      ...span,
    };
  });
}
