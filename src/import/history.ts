import { basename } from 'node:path';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import { type Digest, sha256 } from '../lib/digest.js';
import type { Merged } from '../db/calls/rows.js';
import { isMp3 } from './named-calls.js';
import { type FileRow, HEAD_BYTES, compare, nameOf, partOf } from './same-recording.js';
import { type ParsedName, namesOneCall, parseName } from './schemes.js';
import { type SourceFile, audioHash } from './source-files.js';

/** In `imports` once the calls from before schema 10 have their entries. It is also the row that imports lock. */
const INDEXED = 'indexed';
const PAGE = 500;
/** A dry run meets the files of one name one after another. */
const PLANNED_NAMES = 10_000;

/** What is written down of a call's files. */
export interface Entry {
  digests: string[];
  rows: FileRow[];
}

export type Verdict =
  | { kind: 'known' }
  | {
      kind: 'new' | 'longer';
      earlierId?: string | null;
      /** To notice another import's work. */ rowCount: number;
    };

/** By names and bytes. It is part of the call's id, and all that an import before schema 10 wrote down. */
export const digestOfCall = (files: SourceFile[]) =>
  sha256(
    files
      .map((file) => `${basename(file.path)}/${file.sha256}`)
      .sort()
      .join('/'),
  );

/** The same bytes under two names that each tell of a call are two calls, as when both callers heard only a greeting. */
function digestsOf(file: ParsedName & Digest & Partial<SourceFile>) {
  const of = (...context: unknown[]) => sha256([file.sha256, ...context].join('/'));
  const [any, nameless] = [of('any'), of('nameless')];
  const own = [of('stem', file.stem), ...(file.inode ? [of('inode', file.inode, file.modifiedMs)] : [])];
  const isNameless = file.scheme === 'unknown';
  return {
    sought: [...own, isNameless ? any : nameless],
    ofCopy: [...own, any],
    ofOriginal: [...own, any, ...(isNameless ? [nameless] : [])],
  };
}

const seenHere = (file: SourceFile) => sha256(`${file.sha256}/at/${nameOf(file)}`);

/** Knows every recording that was ever imported, under any name or format, and even after its erasure. */
export class ImportHistory {
  readonly #planned = { digests: new Set<number>(), rows: new Map<string, FileRow[]>() };
  #indexing?: Promise<void>;

  constructor(
    private readonly database: Database,
    private readonly options: { dryRun: boolean; signal: AbortSignal },
  ) {}

  /** A copy is written down too, since it may be all that a later run finds. */
  async judge(files: SourceFile[], lengthMs: () => Promise<number>): Promise<Verdict> {
    const db = await this.database.ready();
    await (this.#indexing ??= this.#indexOlderCalls(db).catch((error: unknown) => {
      this.#indexing = undefined;
      throw error;
    }));
    const seen = await this.#among(db, files.map(seenHere));
    if (files.every((file) => seen.has(seenHere(file)))) return { kind: 'known' };

    const rows = await this.#rowsOf(db, files);
    let [isKnown, earlierId] = [false, undefined as string | null | undefined];
    for (const id of new Set(rows.map(({ call_id }) => call_id))) {
      const own = rows.filter(({ call_id }) => call_id === id);
      const relation = await compare(files, lengthMs, own, this.options.signal);
      if (relation === 'longer') earlierId = id ?? earlierId ?? null;
      isKnown ||= relation === 'same' || (relation === 'longer' && (await isErased(db, id)));
    }
    const hasRows = isKnown;
    isKnown ||= (await this.#isCopy(db, files)) || (await this.#wasImportedBefore10(db, files));
    if (!isKnown)
      return { kind: earlierId === undefined ? 'new' : 'longer', earlierId, rowCount: rows.length };

    // A copy in a format that nothing here can decode is still a copy.
    const newRows = hasRows ? [] : await this.#rowsFor(files, null, await lengthMs().catch(() => 0));
    await this.#write(db, {
      digests: files.flatMap((file) => [seenHere(file), ...digestsOf(file).ofCopy]),
      rows: newRows,
    });
    return { kind: 'known' };
  }

  async entryFor(files: SourceFile[], callId: string | null, callMs: number): Promise<Entry> {
    return {
      digests: [
        digestOfCall(files),
        ...files.flatMap((file) => [seenHere(file), ...digestsOf(file).ofOriginal]),
      ],
      rows: await this.#rowsFor(files, callId, callMs),
    };
  }

  /** For the transaction that stores the call. False if another import has stored it since it was judged. */
  async claim(tx: Db, files: SourceFile[], rowCount: number, entry: Entry): Promise<boolean> {
    await tx.updateTable('imports').set({ digest: INDEXED }).where('digest', '=', INDEXED).execute();
    if (await this.#isCopy(tx, files)) return false;
    if ((await this.#rowsOf(tx, files)).length !== rowCount)
      throw new Error('another import has just stored a call of this name; run this one again');
    await this.#write(tx, entry);
    return true;
  }

  /** A dry run's `claim`. */
  plan(files: SourceFile[], entry: Entry): boolean {
    const isPlanned = (file: SourceFile) =>
      digestsOf(file).sought.some((digest) => this.#planned.digests.has(shortened(digest)));
    if (files.every((file) => !file.isUsed || isPlanned(file))) return false;
    this.#remember(entry);
    return true;
  }

  async #isCopy(db: Db, files: SourceFile[]): Promise<boolean> {
    const sought = files.filter(({ isUsed }) => isUsed).map((file) => digestsOf(file).sought);
    const found = await this.#among(db, sought.flat());
    return sought.every((digests) => digests.some((digest) => found.has(digest)));
  }

  /** Of a call that was then erased, only its digest is left. Its files may have been grouped in other ways. */
  async #wasImportedBefore10(db: Db, files: SourceFile[]): Promise<boolean> {
    const groups = [
      files,
      files.filter(({ path }) => !isMp3(path)),
      files.filter(({ role }) => role !== 'mixed'),
      ...files.map((file) => [file]),
    ];
    const found = await this.#among(db, groups.map(digestOfCall));
    const imported = new Set(groups.filter((group) => found.has(digestOfCall(group))).flat());
    const mixes = new Set([...imported].filter(({ role }) => role === 'mixed').map(({ stem }) => stem));
    return files.every((file) => !file.isUsed || imported.has(file) || mixes.has(file.stem));
  }

  async #among(db: Db, digests: string[]): Promise<Set<string>> {
    const stored = await db.selectFrom('imports').select('digest').where('digest', 'in', digests).execute();
    const planned = digests.filter((digest) => this.#planned.digests.has(shortened(digest)));
    return new Set([...stored.map(({ digest }) => digest), ...planned]);
  }

  async #rowsOf(db: Db, files: SourceFile[]): Promise<FileRow[]> {
    const names = [...new Set(files.map(nameOf))];
    const stored = await db.selectFrom('imported_files').selectAll().where('name', 'in', names).execute();
    return [...stored, ...names.flatMap((name) => this.#planned.rows.get(name) ?? [])];
  }

  async #rowsFor(files: SourceFile[], callId: string | null, callMs: number): Promise<FileRow[]> {
    const rows = [];
    for (const file of files) {
      const hash = (bytes: number) => audioHash(file.path, bytes, this.options.signal);
      rows.push({
        ...rowOf(file, callId, callMs),
        head: await hash(HEAD_BYTES),
        body: await hash(file.bytes),
      });
    }
    return rows;
  }

  async #write(db: Db, entry: Entry): Promise<void> {
    if (!this.options.dryRun) return insert(db, entry);
    this.#remember(entry);
  }

  #remember(entry: Entry): void {
    const { digests, rows } = this.#planned;
    for (const digest of entry.digests) digests.add(shortened(digest));
    for (const row of entry.rows) rows.set(row.name, [...(rows.get(row.name) ?? []), row]);
    for (const name of rows.keys()) {
      if (rows.size <= PLANNED_NAMES) break;
      rows.delete(name);
    }
  }

  /** Not a migration, since it needs today's naming schemes. */
  async #indexOlderCalls(db: Db): Promise<void> {
    if (await db.selectFrom('imports').select('digest').where('digest', '=', INDEXED).executeTakeFirst())
      return;
    const calls = db.selectFrom('calls').select(['id', 'merge_json']).where('pbx', '=', 'import');
    const page = calls.where('merge_state', '=', 'ready').orderBy('id').limit(PAGE);
    for (let found = await page.execute(); found.length > 0;) {
      this.options.signal.throwIfAborted();
      const entries = found.map(({ id, merge_json }) =>
        olderEntry(id, JSON.parse(merge_json ?? '') as Merged),
      );
      await insert(db, {
        digests: entries.flatMap(({ digests }) => digests),
        rows: entries.flatMap(({ rows }) => rows),
      });
      found = await page.where('id', '>', found.at(-1)?.id ?? '').execute();
    }
    await insert(db, { digests: [INDEXED], rows: [] });
  }
}

function olderEntry(id: string, outcome: Merged): Entry {
  if (outcome.state !== 'ready') return { digests: [], rows: [] };
  const files = outcome.segments.map(({ name, ...digest }) => ({
    ...parseName(name),
    ...digest,
    path: name,
  }));
  return {
    digests: files.flatMap((file) => digestsOf(file).ofOriginal),
    // The folder, on which any other name depends, was not kept.
    rows: files.filter(namesOneCall).map((file) => rowOf(file, id, outcome.durationMs)),
  };
}

const rowOf = (
  file: ParsedName & Digest & { path: string },
  call_id: string | null,
  callMs: number,
): FileRow => ({
  name: nameOf(file),
  part: partOf(file),
  sha256: file.sha256,
  bytes: file.bytes,
  head: null,
  body: null,
  call_id,
  call_ms: Math.round(callMs),
});

/** A number takes a fraction of a digest's memory. */
const shortened = (digest: string) => parseInt(digest.slice(0, 13), 16);

const isErased = async (db: Db, id: string | null) =>
  id !== null && !(await db.selectFrom('calls').select('id').where('id', '=', id).executeTakeFirst());

async function insert(db: Db, { digests, rows }: Entry): Promise<void> {
  for (let at = 0; at < digests.length; at += PAGE) {
    const values = digests.slice(at, at + PAGE).map((digest) => ({ digest }));
    await db
      .insertInto('imports')
      .values(values)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }
  for (let at = 0; at < rows.length; at += PAGE) {
    const values = rows.slice(at, at + PAGE);
    await db
      .insertInto('imported_files')
      .values(values)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }
}
