import Sqlite from 'better-sqlite3';
import type { Clock, Start } from './cdr-clock.js';
import type { CdrRow } from './cdr-file.js';
import type { WallTime } from './wall-time.js';

export type TimedRow = Omit<CdrRow, 'start'> & Start;

/** Sorts rows by time in a temporary database, since a file may be in any order and larger than the memory. */
export class SortedRows {
  // With no name, SQLite makes a file that nobody else can open, and that goes when the process does.
  readonly #db = new Sqlite('');
  readonly #insert: Sqlite.Statement;
  #hasSeconds = false;

  constructor() {
    this.#db.exec(`pragma journal_mode = off; pragma temp_store = file; pragma cache_size = -4000;
      create table rows (dmy, mdy, json); begin`);
    this.#insert = this.#db.prepare('insert into rows values (?, ?, ?)');
  }

  /** Whether any time has seconds other than 00, as a spreadsheet writes them once it has dropped them. */
  get hasSeconds(): boolean {
    return this.#hasSeconds;
  }

  add(row: CdrRow, time: WallTime): void {
    this.#hasSeconds ||= (time.dmy || time.mdy) % 60_000 !== 0;
    this.#insert.run(time.dmy, time.mdy, JSON.stringify([row, time]));
  }

  *byStart(clock: Clock): Generator<TimedRow> {
    const sorted = this.#db.prepare<[], string>(`select json from rows order by ${clock.dateOrder}, rowid`);
    for (const json of sorted.pluck().iterate()) {
      const [row, time] = JSON.parse(json) as [CdrRow, WallTime];
      time.hasSeconds &&= this.#hasSeconds;
      yield Object.assign(row, clock.read(time));
    }
  }

  close(): void {
    this.#db.close();
  }
}
