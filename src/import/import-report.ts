import type { Discovery } from './discover.js';
import type { ImportOutcome } from './importer.js';
import { drawBar, eraseBar, print, printLeftOut, totalsOf } from './terminal.js';
import { DAY_MS } from '../lib/time.js';

const PROGRESS_MS = 10_000;
const WORDING = {
  imported: 'imported',
  planned: 'to import',
  unchanged: 'imported before',
  empty: 'without audio',
  failed: 'failed',
};

/** Tells what an import does. It keeps no outcome, since an archive may have a million. */
export class ImportReport {
  readonly #counts = { imported: 0, planned: 0, unchanged: 0, empty: 0, failed: 0 };
  #expired = 0;
  #doubtful = 0;
  #files = 0;
  #toldAt = Date.now();

  constructor(
    private readonly found: Discovery,
    private readonly json: boolean,
    private readonly retentionDays = Infinity,
  ) {
    printLeftOut(found);
    if (json) process.stdout.write('{"calls":[');
  }

  get failed(): boolean {
    return this.#counts.failed + this.found.errors.length > 0;
  }

  add(outcome: ImportOutcome): void {
    if (this.json) process.stdout.write((this.#files > 0 ? ',' : '') + JSON.stringify(outcome));
    this.#counts[outcome.status]++;
    this.#files += outcome.inputs.length || 1;
    if ('startMs' in outcome && outcome.startMs < Date.now() - this.retentionDays * DAY_MS) this.#expired++;
    if ('startMs' in outcome && outcome.hasDoubtfulTime) this.#doubtful++;
    if (outcome.status === 'failed') print(process.stderr, `failed ${outcome.name}: ${outcome.error}`);
    else if (outcome.status === 'empty') print(process.stderr, `no audio in ${outcome.inputs.join(', ')}`);
    else if (outcome.doubt && outcome.status !== 'unchanged')
      print(process.stderr, `kept ${outcome.name} apart: ${outcome.doubt}`);

    drawBar(Math.min(this.#files, this.found.fileCount), this.found.fileCount, 'files');
    if (process.stderr.isTTY || Date.now() < this.#toldAt + PROGRESS_MS) return;
    this.#toldAt = Date.now();
    print(process.stderr, `${this.#files}/${this.found.fileCount} files`);
  }

  finish(isInterrupted: boolean): void {
    eraseBar();
    const { ignored, errors } = this.found;
    const rest = {
      ignored: ignored.map(({ path }) => path),
      errors,
      counts: this.#counts,
      pastRetention: this.#expired,
    };
    if (this.json) process.stdout.write(`],${JSON.stringify(rest).slice(1)}\n`);
    const notes = [
      !this.json && totalsOf(this.#counts, WORDING),
      isInterrupted && 'It was interrupted. Run it again to go on.',
      this.#doubtful > 0 &&
        `The number in the names of ${this.#doubtful} of these calls may be a phone number, so their files' times date them. --scheme name-epoch reads it as a time.`,
      this.#expired > 0 &&
        `Warning: retention ${this.#counts.planned > 0 ? 'would' : 'will'} delete ${this.#expired} of these calls within an hour, since it keeps recordings for ${this.retentionDays} days.`,
      'The original files remain. No deletion, erasure or redaction in callreel reaches them.',
    ];
    for (const note of notes) if (note) print(this.json ? process.stderr : process.stdout, note);
  }
}
