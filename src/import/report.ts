import type { Outcome } from './batch.js';
import type { Discovery } from './discover.js';

const BAR_WIDTH = 30;
const ERASE_LINE = '\r\x1b[K';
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
    private readonly json: boolean,
  ) {
    for (const path of found.ignored) print(process.stderr, `ignored ${path}: its name is not NAME_EPOCH`);
    for (const error of found.errors) print(process.stderr, error);
    this.#drawBar();
  }

  get failed(): boolean {
    return this.#counts.failed + this.found.errors.length > 0;
  }

  add(outcome: Outcome): void {
    this.#counts[outcome.status]++;
    this.#done++;
    if (this.json) this.#outcomes.push(outcome);

    eraseBar();
    if (outcome.status === 'failed') print(process.stderr, `failed ${outcome.name}: ${outcome.error}`);
    else if (!this.json && outcome.status !== 'unchanged') print(process.stdout, lineFor(outcome));
    this.#drawBar();
  }

  finish(): void {
    eraseBar();
    if (this.json) {
      const calls = this.#outcomes.sort((a, b) => (a.name < b.name ? -1 : 1));
      const { ignored, errors } = this.found;
      process.stdout.write(`${JSON.stringify({ calls, ignored, errors, counts: this.#counts })}\n`);
      return;
    }
    const totals = Object.entries(this.#counts)
      .filter(([, count]) => count > 0)
      .map(([status, count]) => `${count} ${WORDING[status as Outcome['status']]}`);
    print(process.stdout, totals.join(', ') || 'no calls found');
  }

  #drawBar(): void {
    const total = this.found.calls.length;
    if (!process.stderr.isTTY || total === 0) return;
    const bar = '#'.repeat(Math.floor((BAR_WIDTH * this.#done) / total)).padEnd(BAR_WIDTH, '-');
    process.stderr.write(`[${bar}] ${this.#done}/${total} calls`);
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

function eraseBar(): void {
  if (process.stderr.isTTY) process.stderr.write(ERASE_LINE);
}

/** File names often come from caller ID, so they must not be able to drive the terminal. */
function print(stream: NodeJS.WriteStream, line: string): void {
  const escaped = line.replace(
    /\p{Cc}/gu,
    (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  stream.write(`${escaped}\n`);
}
