import { hash, randomBytes } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { withReadablePieces } from '../audio/foreign-formats.js';
import { MAX_FOREIGN_MP3_BYTES, foreignMp3Ms } from '../audio/foreign-mp3.js';
import type { Gap, MergePlan, MergeResult, Piece } from '../audio/plan.js';
import type { EventLog } from '../audit/event-log.js';
import { SERVICE } from '../audit/log.js';
import { insertSigned } from '../db/calls/changes.js';
import type { Ready } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import { signManifest, statementOf } from '../recordings/manifest.js';
import type { SigningKey } from '../audit/signing-key.js';
import { reasonOf } from '../lib/errors.js';
import type { PendingDeletes } from '../recordings/pending-deletes.js';
import { storeAudio } from '../recordings/read.js';
import type { Zone } from '../reports/time-zone.js';
import { type AudioStorage, recordingKey } from '../storage/storage.js';
import { digestOfFile } from '../lib/digest.js';
import type { Scratch } from '../lib/scratch.js';
import { type CallContents, type FoundCall, startOf } from './found-call.js';
import { idOf, importedCall } from './imported-call.js';
import { isMp3 } from './named-calls.js';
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
}

export type ImportOutcome = { name: string; inputs: string[]; doubt?: string } & (
  | { status: 'imported'; id: string; startMs: number }
  | { status: 'planned'; startMs: number }
  | { status: 'unchanged' | 'empty' }
  | { status: 'failed'; error: string }
);

type Mp3 = Pick<Ready, 'durationMs' | 'sha256' | 'bytes' | 'dtmfSilencedMs' | 'isForeign'> & { file: string };

/** Puts another system's recordings into the archive. Each call is there whole or not at all, whenever it is stopped. */
export class Importer {
  constructor(
    private readonly deps: ImporterDeps,
    private readonly options: ImportOptions,
  ) {}

  async import(call: FoundCall): Promise<ImportOutcome> {
    const { name, origin, doubt } = call;
    const known = { name, inputs: [origin], doubt };
    try {
      const contents = await call.read();
      known.inputs = contents.files;
      if (!contents.scheme)
        throw new Error(`${origin} is a call in callreel's spool, which serve stores by itself`);
      if (contents.files.length > MAX_FILES_A_CALL)
        throw new Error(`a call may have at most ${MAX_FILES_A_CALL} files`);
      if (contents.pieces.length === 0) return { ...known, status: 'empty' };

      const sources: Ready['segments'] = [];
      for (const path of contents.files)
        sources.push({ name: basename(path), ...(await digestOfFile(path)) });
      // By names and bytes, so that the folder may move and another call of the same name is never taken for this call.
      const digest = hash(
        'sha256',
        sources
          .map((source) => `${source.name}/${source.sha256}`)
          .sort()
          .join('/'),
      );
      if (await this.#has(digest)) return { ...known, status: 'unchanged' };
      const namedStart = startOf(contents.details, this.options.zone);
      const modifiedMs = Math.round((await stat(origin)).mtimeMs);
      if (this.options.dryRun) return { ...known, status: 'planned', startMs: namedStart ?? modifiedMs };

      return await this.deps.scratch.use(async (folder): Promise<ImportOutcome> => {
        const mp3 =
          (await asItIs(contents.pieces, sources, contents.files)) ??
          (await this.#encode(contents, name, folder));
        if (!mp3) return { ...known, status: 'empty' };
        const startMs = namedStart ?? modifiedMs - Math.round(mp3.durationMs);
        const id = idOf(startMs, digest);
        const isNew = await this.#store(importedCall(id, contents, startMs, mp3.durationMs), mp3, {
          digest,
          sources,
          folder,
        });
        return isNew ? { ...known, status: 'imported', id, startMs } : { ...known, status: 'unchanged' };
      });
    } catch (error) {
      return { ...known, status: 'failed', error: reasonOf(error) };
    }
  }

  async #has(digest: string): Promise<boolean> {
    const rows = (await this.deps.database.ready()).selectFrom('imports').select('digest');
    return Boolean(await rows.where('digest', '=', digest).executeTakeFirst());
  }

  async #encode({ pieces, details }: CallContents, title: string, folder: string): Promise<Mp3 | undefined> {
    const { gap, silenceDtmf, zone } = this.options;
    const [file, startMs] = [join(folder, 'call.mp3'), startOf(details, zone)];
    const tags = { title, date: startMs === undefined ? undefined : new Date(startMs).toISOString() };
    const result = await withReadablePieces(pieces, (readable) =>
      this.deps.merge({ pieces: readable, gap, silenceDtmf, tags }, file),
    );
    if (!result) return undefined;
    const { durationMs, sha256, bytes, dtmfSilencedMs } = result;
    return { file, durationMs, sha256, bytes, dtmfSilencedMs };
  }

  /** False if the same files were imported meanwhile, from another folder or by another process. */
  async #store(
    call: ReturnType<typeof importedCall>,
    { file, ...audio }: Mp3,
    { digest, sources, folder }: { digest: string; sources: Ready['segments']; folder: string },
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
      segments: sources,
      key,
      recipients,
      ...audio,
    };
    return pendingDeletes.whileWriting(call.id, key, async (adopt) => {
      await storeAudio(storage, key, recipients, file, audio, join(folder, 'call.age'));
      return (await database.ready()).transaction().execute(async (tx) => {
        const claim = tx
          .insertInto('imports')
          .values({ digest })
          .onConflict((conflict) => conflict.doNothing());
        if (!(await claim.returning('digest').executeTakeFirst())) return false;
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

/** A call that is one MP3 already, unless that could not be redacted later. */
async function asItIs(
  [piece, ...others]: Piece[],
  sources: Ready['segments'],
  files: string[],
): Promise<Mp3 | undefined> {
  const file = piece?.kind === 'segment' && others.length === 0 ? piece.mixed : undefined;
  const source = sources[files.indexOf(file ?? '')];
  if (!file || !isMp3(file) || !source || source.bytes > MAX_FOREIGN_MP3_BYTES) return undefined;
  const durationMs = foreignMp3Ms(await readFile(file));
  return durationMs
    ? { file, durationMs, sha256: source.sha256, bytes: source.bytes, dtmfSilencedMs: 0, isForeign: true }
    : undefined;
}
