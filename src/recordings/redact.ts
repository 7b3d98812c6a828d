import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import type { Call, Redaction } from '../calls/call.js';
import { redactForeignMp3 } from '../audio/foreign-mp3.js';
import { redactMp3 } from '../audio/redact.js';
import { type AudioStorage, recordingKey } from '../storage/storage.js';
import { digestOf } from '../lib/digest.js';
import type { Ready, StoredCall } from '../db/calls/rows.js';
import type { Database } from '../db/database.js';
import type { Db } from '../db/schema.js';
import type { Scratch } from '../lib/scratch.js';
import { RecordingError, underHold } from './errors.js';
import type { EventLog } from '../audit/event-log.js';
import type { AuditEvent } from '../audit/log.js';
import { settleSilenced } from './findings.js';
import type { PendingDeletes } from './pending-deletes.js';
import { reviseManifest } from './manifest.js';
import { actionNow, lockCall } from './change-call.js';
import type { ManifestSigner } from './manifest-signer.js';
import { readyOf, requireSigned } from './ready.js';
import type { SigningKey } from '../audit/signing-key.js';
import { replaceOutcome } from '../db/calls/changes.js';
import { type RecordingReader, storeStream } from './read.js';
import type { AgeKeys } from './encryption.js';
import { reviseTranscript } from './transcripts.js';

export interface RecordingEditorDeps {
  database: Database;
  storage: AudioStorage;
  recordingReader: RecordingReader;
  pendingDeletes: PendingDeletes;
  manifestSigner: ManifestSigner;
  eventLog: EventLog;
  signingKey: SigningKey;
  scratch: Scratch;
  ageKeys: AgeKeys;
  ageRecipients: string[];
}

type Silence = Omit<Redaction, 'at' | 'actor'>;

interface Rewrite {
  recipients(old: Ready): string[];
  /** Throws if the call may not be changed. It is asked before the work, and again under the lock. */
  check(stored: StoredCall): void;
  transform(audio: AsyncIterable<Buffer>, old: Ready): AsyncIterable<Buffer>;
  /** Adds to the transaction in which the new copy takes the old one's place. */
  commit(tx: Db, next: Ready): Promise<void>;
  redactions?: Redaction[];
}

/**
 * Replaces a recording's MP3. The new copy gets a new key and is read back before one transaction puts it in
 * the old one's place, so a crash at any moment leaves the call with one whole copy, and the other among the pending deletes.
 */
export class RecordingEditor {
  constructor(private readonly deps: RecordingEditorDeps) {}

  /** Resolves once no storage holds the time range. */
  redact(id: string, actor: string, range: Silence): Promise<Call> {
    return this.redactAll(id, actor, [range]);
  }

  /** In one rewrite. A review names the findings that it decides, and checks that they are still as it saw them. */
  redactAll(
    id: string,
    actor: string,
    ranges: Silence[],
    review?: { findings: number[]; check(call: Call): void },
  ): Promise<Call> {
    const { eventLog, signingKey, ageRecipients } = this.deps;
    return this.#rewrite(id, {
      redactions: ranges.map(({ fromMs, toMs, reason }) => ({ fromMs, toMs, ...actionNow(actor, reason) })),
      recipients: (old) => (old.recipients.length ? old.recipients : ageRecipients),
      check({ call }) {
        review?.check(call);
        if (call.hold) throw underHold();
      },
      async *transform(audio, { durationMs, isForeign }) {
        if (isForeign) yield redactForeignMp3(await buffer(audio), ranges);
        else yield* redactMp3(audio, ranges, durationMs);
      },
      async commit(tx, { sha256, bytes, redactions }) {
        const signed = await reviseManifest(tx, signingKey, id, { sha256, bytes, redactions });
        // There is one new manifest, so only one entry names it.
        const entries = ranges.map(({ fromMs, toMs, reason }, index): AuditEvent => {
          const detail = { fromMs, toMs, reason, ...(index === ranges.length - 1 && signed) };
          return { action: 'redact', actor, callId: id, detail };
        });
        const reviews = await settleSilenced(tx, (await lockCall(tx, id)).call, actor, review?.findings);
        const { call } = await lockCall(tx, id);
        await eventLog.write(
          tx,
          [...entries, ...reviews],
          [{ type: 'recording.redacted', about: `${redactions?.length ?? 0}`, call }],
        );
      },
    });
  }

  /** Encrypts a recording to the present recipients. Its audio stays as it is, so a hold is no bar. */
  rekey(id: string, actor: string): Promise<Call> {
    const { eventLog, ageRecipients: recipients } = this.deps;
    return this.#rewrite(id, {
      recipients: () => recipients,
      check: () => undefined,
      transform: (audio) => audio,
      commit: (tx) => eventLog.write(tx, [{ action: 'rekey', actor, callId: id, detail: { recipients } }]),
    });
  }

  /** Whoever loses a race with another change begins again from its result. */
  async #rewrite(id: string, rewrite: Rewrite): Promise<Call> {
    for (let stored = await this.deps.manifestSigner.whenSigned(id); ;) {
      const old = readyOf(stored);
      rewrite.check(stored);
      requireSigned(stored);
      const recipients = rewrite.recipients(old);
      const suffix = `.${randomBytes(4).toString('hex')}.mp3${recipients.length > 0 ? '.age' : ''}`;
      const key = recordingKey(id).replace('.mp3', suffix);
      try {
        await this.deps.pendingDeletes.whileWriting(id, key, async (adopt) => {
          const next = await this.#copy(id, old, { ...old, key, recipients }, rewrite);
          await this.#swap(id, old, next, rewrite, adopt);
        });
        break;
      } catch (error) {
        stored = await this.deps.manifestSigner.whenSigned(id);
        const { outcome } = stored;
        if (isDeepStrictEqual(outcome, old) || (outcome?.state === 'ready' && outcome.key === key))
          throw error;
      }
    }
    await this.deps.pendingDeletes.confirmGone(id);
    return (await this.deps.manifestSigner.whenSigned(id)).call;
  }

  async #copy(id: string, old: Ready, next: Ready, rewrite: Rewrite) {
    const { recordingReader, storage, scratch } = this.deps;
    const [read, written] = [createHash('sha256'), createHash('sha256')];
    const source = await recordingReader.open(id, old);
    await scratch.use(async (folder) => {
      const audio = hashing(rewrite.transform(hashing(await source.read(), read), old), written);
      await storeStream(storage, next.key, next.recipients, audio, join(folder, 'copy'));
    });
    if (read.digest('hex') !== old.sha256) {
      throw new RecordingError(
        'recording_damaged',
        'The MP3 does not match its SHA-256. It can only be deleted.',
      );
    }
    const digest = await digestOf(await (await recordingReader.open(id, next)).read());
    if (digest.sha256 !== written.digest('hex')) throw new Error(`${next.key} is not what was written`);
    const { redactions } = rewrite;
    return {
      ...next,
      ...digest,
      ...(redactions && { redactions: [...(old.redactions ?? []), ...redactions] }),
    };
  }

  async #swap(id: string, old: Ready, next: Ready, rewrite: Rewrite, adopt: (tx: Db) => Promise<void>) {
    await (await this.deps.database.ready()).transaction().execute(async (tx) => {
      const stored = await lockCall(tx, id);
      if (!isDeepStrictEqual(stored.outcome, old)) throw new Error('the recording has changed meanwhile');
      rewrite.check(stored);
      await adopt(tx);
      await replaceOutcome(tx, id, next);
      if (await reviseTranscript(tx, this.deps.ageKeys, stored, next)) this.deps.database.noteOldPages();
      await this.deps.pendingDeletes.drop(tx, id, old.key);
      await rewrite.commit(tx, next);
    });
  }
}

async function* hashing(
  bytes: AsyncIterable<Buffer>,
  hash: ReturnType<typeof createHash>,
): AsyncGenerator<Buffer> {
  for await (const chunk of bytes) {
    hash.update(chunk);
    yield chunk;
  }
}
