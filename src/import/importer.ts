import { randomBytes } from 'node:crypto';
import { basename, join } from 'node:path';
import { withReadablePieces } from '../audio/foreign-formats.js';
import type { Gap, MergePlan, MergeResult, Piece } from '../audio/plan.js';
import type { EventLog } from '../audit/event-log.js';
import { SERVICE } from '../audit/log.js';
import { insertSigned } from '../db/calls/changes.js';
import type { Ready } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import { signManifest, statementOf } from '../recordings/manifest.js';
import type { SigningKey } from '../audit/signing-key.js';
import { reasonOf } from '../lib/errors.js';
import type { PendingDeletes } from '../recordings/pending-deletes.js';
import { storeAudio } from '../recordings/read.js';
import type { Zone } from '../reports/time-zone.js';
import { type AudioStorage, recordingKey } from '../storage/storage.js';
import type { Scratch } from '../lib/scratch.js';
import { type CallContents, type FoundCall, startOf } from './found-call.js';
import { ImportHistory, digestOfCall } from './history.js';
import { idOf, importedCall, withCheckedTime } from './imported-call.js';
import { nameOf } from './same-recording.js';
import { type SchemeName, parseName } from './schemes.js';
import { type SourceFile, audioMsOf, checkUnchanged, mp3Ms, readSources, upperMsOf } from './source-files.js';
import { MAX_FILES_A_CALL } from './stamp.js';

export interface ImporterDeps {
  database: Database;
  storage: AudioStorage;
  pendingDeletes: PendingDeletes;
  eventLog: EventLog;
  signingKey: SigningKey;
  scratch: Scratch;
  merge(plan: MergePlan, outFile: string): Promise<MergeResult | null>;
}

export interface ImportOptions {
  zone: Zone;
  gap: Gap;
  silenceDtmf: boolean;
  ageRecipients: string[];
  actor: string;
  dryRun: boolean;
  webhooks: boolean;
  scheme?: SchemeName;
  /** Stores a recording that has grown since its import as another call. */
  allowLonger: boolean;
  signal: AbortSignal;
}

export type ImportOutcome = { name: string; inputs: string[]; doubt?: string } & (
  | { status: 'imported'; id: string; startMs: number; hasDoubtfulTime: boolean }
  | { status: 'planned'; startMs: number; hasDoubtfulTime: boolean }
  | { status: 'unchanged' | 'empty' }
  | { status: 'failed'; error: string }
);

type Mp3 = Pick<Ready, 'durationMs' | 'sha256' | 'bytes' | 'dtmfSilencedMs' | 'isForeign'> & { file: string };

/** Puts another system's recordings into the archive. Each call is there whole or not at all, whenever it is stopped. */
export class Importer {
  readonly #history: ImportHistory;
  readonly #inHand = new Set<{ name: string; isNameless: boolean; done: Promise<unknown> }>();

  constructor(
    private readonly deps: ImporterDeps,
    private readonly options: ImportOptions,
  ) {
    this.#history = new ImportHistory(deps.database, options);
  }

  /** A call waits for those in hand that it may be a copy of, so that the first and better one is kept. */
  import(call: FoundCall): Promise<ImportOutcome> {
    const file = { ...parseName(basename(call.origin), this.options.scheme), path: call.origin };
    const [name, isNameless] = [nameOf(file), file.scheme === 'unknown'];
    const before = [...this.#inHand].filter(
      (other) => other.name === name || (isNameless && !other.isNameless),
    );
    const done = Promise.all(before.map((other) => other.done)).then(() => this.#attempt(call));
    const turn = { name, isNameless, done };
    this.#inHand.add(turn);
    return done.finally(() => this.#inHand.delete(turn));
  }

  async #attempt(call: FoundCall): Promise<ImportOutcome> {
    const { name, origin, doubt } = call;
    const { zone, signal, scheme, dryRun, allowLonger } = this.options;
    const known = { name, inputs: [origin], doubt };
    try {
      const found = await call.read();
      known.inputs = found.files;
      if (!found.scheme)
        throw new Error(`${origin} is a call in callreel's spool, which serve stores by itself`);
      if (found.files.length > MAX_FILES_A_CALL)
        throw new Error(`a call may have at most ${MAX_FILES_A_CALL} files`);
      if (found.pieces.length === 0) return { ...known, status: 'empty' };

      const sources = await readSources(found, this.options);
      const lengthMs = () => audioMsOf(found.pieces, signal);
      const verdict = await this.#history.judge(sources, lengthMs);
      if (verdict.kind === 'known') return { ...known, status: 'unchanged' };
      if (verdict.kind === 'longer' && !allowLonger) throw hasGrown(origin, verdict.earlierId);

      const modifiedMs = Math.round(sources[0]?.modifiedMs ?? NaN);
      const contents = scheme ? found : withCheckedTime(found, modifiedMs);
      const [namedStart, hasDoubtfulTime] = [startOf(contents.details, zone), contents !== found];
      const lostToCopy = async (): Promise<ImportOutcome> => {
        // This writes it down as a copy.
        await this.#history.judge(sources, lengthMs);
        return { ...known, status: 'unchanged' };
      };
      if (dryRun) {
        const entry = await this.#history.entryFor(sources, null, await upperMsOf(found.pieces));
        if (!this.#history.plan(sources, entry)) return await lostToCopy();
        return { ...known, status: 'planned', startMs: namedStart ?? modifiedMs, hasDoubtfulTime };
      }

      return await this.deps.scratch.use(async (folder): Promise<ImportOutcome> => {
        const mp3 = (await asItIs(contents.pieces, sources)) ?? (await this.#encode(contents, name, folder));
        if (!mp3) return { ...known, status: 'empty' };
        const startMs = namedStart ?? modifiedMs - Math.round(mp3.durationMs);
        const id = idOf(startMs, digestOfCall(sources));
        const entry = await this.#history.entryFor(sources, id, mp3.durationMs);
        await checkUnchanged(sources);
        const isNew = await this.#store(importedCall(id, contents, startMs, mp3.durationMs), mp3, {
          claim: (tx) => this.#history.claim(tx, sources, verdict.rowCount, entry),
          sources,
          folder,
        });
        return isNew ? { ...known, status: 'imported', id, startMs, hasDoubtfulTime } : lostToCopy();
      });
    } catch (error) {
      return { ...known, status: 'failed', error: reasonOf(error) };
    }
  }

  async #encode({ pieces, details }: CallContents, title: string, folder: string): Promise<Mp3 | undefined> {
    const { gap, silenceDtmf, zone, signal } = this.options;
    const [file, startMs] = [join(folder, 'call.mp3'), startOf(details, zone)];
    const tags = { title, date: startMs === undefined ? undefined : new Date(startMs).toISOString() };
    const result = await withReadablePieces(
      pieces,
      (readable) => this.deps.merge({ pieces: readable, gap, silenceDtmf, tags }, file),
      signal,
    );
    if (!result) return undefined;
    const { durationMs, sha256, bytes, dtmfSilencedMs } = result;
    return { file, durationMs, sha256, bytes, dtmfSilencedMs };
  }

  /** False if the same files were imported meanwhile, from another folder or by another process. */
  async #store(
    call: ReturnType<typeof importedCall>,
    { file, ...audio }: Mp3,
    {
      claim,
      sources,
      folder,
    }: { claim: (tx: Db) => Promise<boolean>; sources: SourceFile[]; folder: string },
  ): Promise<boolean> {
    const { database, storage, pendingDeletes, eventLog, signingKey } = this.deps;
    const { ageRecipients: recipients, actor, webhooks } = this.options;
    const key = recordingKey(call.id).replace(
      '.mp3',
      `.${randomBytes(4).toString('hex')}.mp3${recipients.length > 0 ? '.age' : ''}`,
    );
    const outcome: Ready = {
      state: 'ready',
      fingerprint: '',
      suspect: null,
      pauseOffsetsMs: [],
      segments: sources.map(({ path, bytes, sha256 }) => ({ name: basename(path), bytes, sha256 })),
      key,
      recipients,
      ...audio,
    };
    return pendingDeletes.whileWriting(call.id, key, async (adopt) => {
      await storeAudio(storage, key, recipients, file, audio, join(folder, 'call.age'));
      return (await database.ready()).transaction().execute(async (tx) => {
        if (!(await claim(tx))) return false;
        await adopt(tx);
        const stored = await insertSigned(tx, call, outcome);
        const { row, detail } = signManifest(signingKey, statementOf(stored));
        await tx.insertInto('manifests').values(row).execute();
        await eventLog.write(
          tx,
          [
            { action: 'import', actor, callId: call.id },
            { action: 'sign', actor: SERVICE, callId: call.id, detail },
          ],
          webhooks ? [{ type: 'recording.ready', about: audio.sha256, call: stored.call }] : [],
        );
        return true;
      });
    });
  }
}

/** The stored call is signed, and may be held or redacted, so it is not rewritten. */
const hasGrown = (origin: string, id?: string | null) =>
  new Error(
    `${origin} has more audio than when it was imported${id ? ` as ${id}` : ''}; to store it too, pass --allow-longer, and then delete the shorter recording`,
  );

/** A call that is one MP3 already, unless that could not be redacted later. */
async function asItIs([piece, ...others]: Piece[], sources: SourceFile[]): Promise<Mp3 | undefined> {
  const file = piece?.kind === 'segment' && others.length === 0 ? piece.mixed : undefined;
  const source = sources.find(({ path }) => path === file);
  if (!file || !source) return undefined;
  const durationMs = await mp3Ms(file);
  return durationMs
    ? { file, durationMs, sha256: source.sha256, bytes: source.bytes, dtmfSilencedMs: 0, isForeign: true }
    : undefined;
}
