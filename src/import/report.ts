import type { Outcome } from './batch.js';
import type { Discovery } from './discover.js';
import { drawBar, eraseBar, print, printLeftOut, totalsOf } from './terminal.js';

const WORDING = {
  merged: 'merged',
  planned: 'to merge',
  unchanged: 'unchanged',
  empty: 'without audio',
  failed: 'failed',
};

/** Tells what a batch does: results on stdout, as lines or one JSON document, and trouble on stderr. */
export class MergeSummary {
  readonly #outcomes: Outcome[] = [];
  readonly #counts = { merged: 0, planned: 0, unchanged: 0, empty: 0, failed: 0 };
  #done = 0;

  constructor(
    private readonly found: Discovery,
    private readonly total: number,
    private readonly json: boolean,
  ) {
    printLeftOut(found);
    drawBar(this.#done, this.total, 'calls');
  }

  get failed(): boolean {
    return this.#counts.failed + this.found.errors.length > 0;
  }

  add(outcome: Outcome): void {
    this.#counts[outcome.status]++;
    this.#done++;
    if (this.json) this.#outcomes.push(outcome);

    if (outcome.doubt && outcome.status !== 'unchanged')
      print(process.stderr, `kept ${outcome.name} apart: ${outcome.doubt}`);
    if (outcome.status === 'failed') print(process.stderr, `failed ${outcome.name}: ${outcome.error}`);
    else if (!this.json && outcome.status !== 'unchanged') print(process.stdout, lineFor(outcome));
    drawBar(this.#done, this.total, 'calls');
  }

  finish(): void {
    eraseBar();
    if (this.json) {
      const calls = this.#outcomes.sort((a, b) => (a.name < b.name ? -1 : 1));
      const [ignored, { errors }] = [this.found.ignored.map(({ path }) => path), this.found];
      process.stdout.write(`${JSON.stringify({ calls, ignored, errors, counts: this.#counts })}\n`);
      return;
    }
    print(process.stdout, totalsOf(this.#counts, WORDING));
  }
}

function lineFor(outcome: Exclude<Outcome, { status: 'failed' }>): string {
  const live = outcome.live ? ' (not ended: merge again once it has)' : '';
  if (outcome.status === 'empty') return `no audio in ${outcome.name}${live}`;
  if (outcome.status !== 'merged')
    return `would write ${outcome.file} from ${outcome.inputs.length} file(s)${live}`;
  const seconds = Math.round(outcome.durationMs / 1000);
  return `wrote ${outcome.file} ${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}${live}`;
}
