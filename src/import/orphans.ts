import { buffer } from 'node:stream/consumers';
import { foreignMp3Ms } from '../audio/foreign-mp3.js';
import type { EventLog } from '../audit/event-log.js';
import { SERVICE } from '../audit/log.js';
import type { SigningKey } from '../audit/signing-key.js';
import { insertSigned } from '../db/calls/changes.js';
import type { Ready } from '../db/calls/rows.js';
import { requestScans } from '../db/calls/scans.js';
import type { Database } from '../db/database.js';
import { importedCall } from './imported-call.js';
import { sha256 } from '../lib/digest.js';
import { reasonOf } from '../lib/errors.js';
import { isCallId } from '../spool/spool.js';
import type { AudioStorage } from '../storage/storage.js';
import type { AgeKeys } from '../recordings/encryption.js';
import { signManifest, statementOf } from '../recordings/manifest.js';
import { callIdOf, orphanedFilesIn } from '../recordings/orphaned-files.js';
import type { RecordingReader } from '../recordings/read.js';
import type { RetentionSuspension } from '../recordings/retention-suspension.js';

export interface RebuildDeps {
  database: Database;
  storage: AudioStorage;
  recordingReader: RecordingReader;
  ageKeys: AgeKeys;
  eventLog: EventLog;
  signingKey: SigningKey;
  retentionSuspension: RetentionSuspension;
}

interface Options {
  actor: string;
  isDryRun: boolean;
  /** The flags for spoken card data were lost too, and only a scan brings them back. */
  isScanning: boolean;
  onFailure: (key: string, reason: string) => void;
}

/** Lists each MP3 of the storage that no call names, under its old id. No file is copied or changed. */
export async function listOrphans(deps: RebuildDeps, options: Options) {
  const keysById = new Map<string, string[]>();
  for await (const key of orphanedFilesIn(deps.storage, await deps.database.ready()))
    keysById.set(callIdOf(key), [...(keysById.get(callIdOf(key)) ?? []), key]);

  const counts = { listed: 0, failed: 0 };
  for (const [id, [key = '', ...others]] of keysById) {
    try {
      if (!isCallId(id)) throw new Error('callreel did not name this file');
      // The older one may hold what a redaction removed.
      if (others.length > 0)
        throw new Error(`the call also has ${others.join(' and ')}: keep only the newest`);
      await listOrphan(deps, id, key, options);
      counts.listed++;
    } catch (error) {
      await deps.database.ping();
      options.onFailure(key, reasonOf(error));
      counts.failed++;
    }
  }
  return counts;
}

async function listOrphan(
  deps: RebuildDeps,
  id: string,
  key: string,
  { actor, isDryRun, isScanning }: Options,
) {
  const db = await deps.database.ready();
  const known = db.selectFrom('calls').select('id').where('id', '=', id);
  const erased = db.selectFrom('audit').select('seq').where('call_id', '=', id).where('action', '=', 'erase');
  if ((await known.executeTakeFirst()) ?? (await erased.executeTakeFirst()))
    throw new Error('its call has another recording, or was deleted or erased');

  const outcome = await describe(deps, id, key);
  if (isDryRun) return;
  await deps.retentionSuspension.begin(actor);
  const startMs = Date.parse(id.replace(/^(.{4})(..)(..)T(..)(..)(..)Z.*/, '$1-$2-$3T$4:$5:$6Z'));
  const contents = { scheme: 'callreel', details: { startMs }, files: [key], pieces: [], live: false };
  await db.transaction().execute(async (tx) => {
    const stored = await insertSigned(tx, importedCall(id, contents, startMs, outcome.durationMs), outcome);
    const { row, detail } = signManifest(deps.signingKey, statementOf(stored));
    await tx.insertInto('manifests').values(row).execute();
    if (isScanning) await requestScans(tx, [id]);
    await deps.eventLog.write(tx, [
      { action: 'import', actor, callId: id },
      { action: 'sign', actor: SERVICE, callId: id, detail },
    ]);
  });
}

async function describe({ recordingReader, ageKeys }: RebuildDeps, id: string, key: string): Promise<Ready> {
  // An age file does not say whom it is for, so it is taken to be for the keys that can open it.
  const isEncrypted = key.endsWith('.age');
  const recipients = isEncrypted ? await ageKeys.recipients() : [];
  if (isEncrypted && recipients.length === 0)
    throw new Error(`it is encrypted, and ${ageKeys.file} has no key`);
  const mp3 = await buffer(await (await recordingReader.open(id, { key, recipients })).read());
  const durationMs = foreignMp3Ms(mp3);
  if (!durationMs) throw new Error('it is not a whole MP3');
  return {
    state: 'ready',
    fingerprint: '',
    suspect: null,
    pauseOffsetsMs: [],
    segments: [],
    dtmfSilencedMs: 0,
    // It may have been imported, and this kind of redaction suits any encoder.
    isForeign: true,
    durationMs,
    sha256: sha256(mp3),
    bytes: mp3.length,
    key,
    recipients,
  };
}
