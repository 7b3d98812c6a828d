import { existsSync } from 'node:fs';
import { mkdir, open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { sql } from 'kysely';
import { isRestricted } from '../calls/model/scan.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import { readIfPresent, writeAtomically } from '../lib/atomic-file.js';
import { reasonOf, unlessMissing } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { removeFile } from '../lib/remove-file.js';
import { RecordingError } from '../recordings/errors.js';
import type { RecordingReader } from '../recordings/read.js';

/** In FreePBX's folder of recordings. The dialplan names a file so that FreePBX takes this for its year. */
export const CDR_COPY_FOLDER = 'reel';

const PREFIX = `callreel-recording-in-${CDR_COPY_FOLDER}`;
const PAGE = 100;
/** A removal that is still to come would take the new copy too. */
const REMOVAL_WAIT_MS = 60_000;
/** A new recording gets no copy while its scan waits, but a speech server that is down must not hide it for ever. */
const SCAN_WAIT_MS = 10 * 60_000;

const nameOf = (id: string) => `${PREFIX}${id.slice(2, 6)}-${id}`;

/** FreePBX's player keeps what it has converted, under the name of the original. */
async function removeConverted(playbackDir: string, prefix: string): Promise<void> {
  for (const name of (await readdir(playbackDir).catch(unlessMissing)) ?? [])
    if (name.startsWith(prefix)) await removeFile(join(playbackDir, name));
}

export async function removeAllCopies(copyDir: string, playbackDir: string): Promise<void> {
  await rm(copyDir, { recursive: true, force: true });
  if (existsSync(copyDir)) throw new Error(`${copyDir} is still there after its deletion`);
  await removeConverted(playbackDir, PREFIX);
}

/** A plain copy of each MP3, where FreePBX's CDR report and UCP look for it. */
export class CdrCopies {
  /** The flagged calls whose copies are gone. */
  #withdrawn = new Set<string>();
  #cursor?: number;
  /** New recordings that have no copy yet, by their place in the audit log. One that waits for its scan holds up no other. */
  readonly #new = new Map<number, { id: string; at: number }>();

  constructor(
    private readonly copyDir: string,
    private readonly playbackDir: string,
    private readonly deps: {
      database: Database;
      store: CallStore;
      recordingReader: RecordingReader;
      log: Log;
    },
  ) {}

  /** The part goes first: a copy that is being made then fails, or has its final name already. */
  async remove(id: string): Promise<void> {
    for (const suffix of ['part', 'mp3']) await removeFile(this.#path(id, suffix));
    await removeConverted(this.playbackDir, nameOf(id));
  }

  /** One after the other, so that a removal never takes the copy that a review has brought back. */
  async update(): Promise<void> {
    await this.#removeFlagged().finally(() => this.#copyNew());
  }

  /** FreePBX knows nothing of our scopes, so a flagged recording has no copy until it is reviewed. */
  async #removeFlagged(): Promise<void> {
    const calls = (await this.deps.database.ready()).selectFrom('calls').select('id');
    const withdrawn = new Set<string>();
    let failure: Error | undefined;
    for (const { id } of await calls.where(sql<boolean>`scan_state = 'flagged'`).execute()) {
      try {
        if (!this.#withdrawn.has(id)) await this.remove(id);
        withdrawn.add(id);
      } catch (error) {
        failure ??= error as Error;
      }
    }
    this.#withdrawn = withdrawn;
    if (failure) throw failure;
  }

  /** Follows the audit log, which tells of each new, rewritten or reviewed MP3, from where it was when this first ran. */
  async #copyNew(): Promise<void> {
    const [audit, cursorFile] = [
      (await this.deps.database.ready()).selectFrom('audit'),
      join(this.copyDir, '.audit-seq'),
    ];
    const saved = await readIfPresent(cursorFile);
    const newest = await audit.select('seq').orderBy('seq', 'desc').limit(1).executeTakeFirst();
    this.#cursor = Math.min(this.#cursor ?? (saved ? Number(saved) : Infinity), newest?.seq ?? 0);
    const entries = await audit
      .select(['seq', 'at', 'action', 'call_id'])
      .where('action', 'in', ['sign', 'redact', 'rekey', 'review'])
      .where('seq', '>', this.#cursor)
      .orderBy('seq')
      .limit(PAGE)
      .execute();
    for (const { seq, at, action, call_id: id } of entries) {
      if (id && (await this.#recordingOf(id))?.pendingRemoval && at > Date.now() - REMOVAL_WAIT_MS) break;
      if (id && action === 'sign') this.#new.set(seq, { id, at });
      else if (id) await this.#copy(id);
      this.#cursor = seq;
    }
    for (const [seq, { id, at }] of this.#new) {
      const { scan, pendingRemoval } = (await this.#recordingOf(id)) ?? {};
      if ((scan?.state === 'waiting' || pendingRemoval) && at > Date.now() - SCAN_WAIT_MS) continue;
      await this.#copy(id);
      this.#new.delete(seq);
    }
    const [firstUndone = this.#cursor + 1] = this.#new.keys();
    if (String(firstUndone - 1) !== saved) await writeAtomically(cursorFile, String(firstUndone - 1));
  }

  async #recordingOf(id: string) {
    return (await this.deps.store.get(id))?.call.recording;
  }

  /** The part exists before the call is read, so a deletion either comes before that read or finds the part. */
  async #copy(id: string): Promise<void> {
    const part = this.#path(id, 'part');
    await mkdir(dirname(part), { recursive: true, mode: 0o750 });
    const file = await open(part, 'w', 0o640);
    try {
      const { call, outcome } = (await this.deps.store.get(id)) ?? {};
      if (!call || outcome?.state !== 'ready' || call.imported || isRestricted(call)) return;
      await writeFile(file, await (await this.deps.recordingReader.open(id, outcome)).read());
      await rename(part, this.#path(id, 'mp3')).catch(unlessMissing);
    } catch (error) {
      if (!(error instanceof RecordingError)) throw error;
      this.deps.log.warn(
        { callId: id, reason: reasonOf(error) },
        'a recording has no copy for the CDR report',
      );
    } finally {
      await file.close();
      await rm(part, { force: true });
    }
  }

  #path(id: string, suffix: string): string {
    return join(this.copyDir, id.slice(2, 4), id.slice(4, 6), `${nameOf(id)}.${suffix}`);
  }
}
