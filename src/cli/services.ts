import { AgeKeys, encrypterFor } from '../recordings/encryption.js';
import { AuditCheckpoint } from '../audit/checkpoint.js';
import { EventLog } from '../audit/event-log.js';
import { PendingDeletes } from '../recordings/pending-deletes.js';
import { LegalHolds } from '../recordings/legal-holds.js';
import { noteIfEmpty } from '../recordings/lost-database.js';
import { Tags } from '../recordings/tags.js';
import { ManifestSigner } from '../recordings/manifest-signer.js';
import { Notes } from '../recordings/notes.js';
import { Outbox } from '../webhooks/outbox.js';
import { RecordingDeleter } from '../recordings/delete.js';
import { Retention } from '../recordings/retention.js';
import { RetentionSuspension } from '../recordings/retention-suspension.js';
import { RecordingEditor } from '../recordings/redact.js';
import { ScanReviewer } from '../recordings/scan-review.js';
import { SigningKey } from '../audit/signing-key.js';
import { Tokens } from '../auth/tokens.js';
import { RecordingReader } from '../recordings/read.js';
import { SettingsError, type StoreSettings } from '../settings/settings.js';
import { CallStore } from '../db/calls/store.js';
import type { Db } from '../db/schema.js';
import type { Log } from '../lib/log.js';
import { reasonWithoutPath } from '../lib/errors.js';
import { CallEraser } from '../recordings/erase.js';
import { ErasedList } from '../recordings/erasure/erased-list.js';
import { Erasures } from '../recordings/erasure/erasures.js';
import type { Spool } from '../spool/spool.js';
import { toTarget } from '../webhooks/targets.js';
import { CdrCopies } from '../freepbx/cdr-copies.js';
import { type Backend, openScratch } from './backend.js';

export type Services = Awaited<ReturnType<typeof openServices>>;

/** Builds each feature on a backend. Its `store` takes the place of the backend's: it audits what it stores. */
export async function openServices(
  settings: StoreSettings,
  backend: Backend,
  log: Log,
  home?: { pbx: string; spool: Spool },
) {
  const { database, storage, storages, queue } = backend;
  const { keysDir, ageRecipients, cdrCopyDir, cdrPlaybackDir } = settings;
  const scratch = openScratch(settings);
  const signingKey = new SigningKey(keysDir);
  const loadKey = () => signingKey.load().catch(wrapSettingError('KEYS_DIR'));
  // serve must start without it, so that it can pause. It stores nothing until it has the key.
  await (home ? loadKey().catch(() => undefined) : loadKey());
  database.addPrecondition(loadKey);
  const noteEmpty = (db: Db) => noteIfEmpty(db, database.engine, settings.dataDir);
  // A command has opened the database already.
  if (database.hasBeenOpen) await noteEmpty(await database.ready());
  else database.addPrecondition(noteEmpty);
  if (ageRecipients.length > 0) await encrypterFor(ageRecipients).catch(wrapSettingError('AGE_RECIPIENTS'));

  const outbox = new Outbox(database, settings.webhookUrls.map(toTarget));
  const eventLog = new EventLog(database, signingKey, outbox);
  const store = new CallStore(database, (tx, changes) => eventLog.writeChanges(tx, changes));
  const ageKeys = new AgeKeys(keysDir);
  const recordingReader = new RecordingReader(storage, ageKeys);
  const cdrCopies = cdrCopyDir
    ? new CdrCopies(cdrCopyDir, cdrPlaybackDir, { database, store, recordingReader, log })
    : undefined;
  const pendingDeletes = new PendingDeletes(database, storages, cdrCopies);
  const base = {
    database,
    storage,
    storages,
    queue,
    store,
    signingKey,
    ageKeys,
    outbox,
    eventLog,
    recordingReader,
    pendingDeletes,
  };
  const manifestSigner = new ManifestSigner({ ...base, home });
  const recordingDeleter = new RecordingDeleter({ ...base, manifestSigner });
  const callEraser = new CallEraser({ ...base, manifestSigner, recordingDeleter });
  const recordingEditor = new RecordingEditor({ ...base, manifestSigner, scratch, ageRecipients });
  const erasedList = new ErasedList(settings.dataDir);
  const checkpoint = new AuditCheckpoint(settings.dataDir, database);
  const retentionSuspension = new RetentionSuspension(database, eventLog, checkpoint);
  return {
    ...base,
    checkpoint,
    retentionSuspension,
    keysDir,
    disks: backend.disks,
    cdrCopies,
    manifestSigner,
    recordingDeleter,
    callEraser,
    erasedList,
    erasures: new Erasures({
      ...base,
      callEraser,
      erasedList,
      spool: home?.spool,
      country: settings.country,
    }),
    recordingEditor,
    scanReviewer: new ScanReviewer({ ...base, recordingEditor }),
    retention: new Retention(settings, { ...base, recordingDeleter, callEraser, retentionSuspension, log }),
    notes: new Notes(database, eventLog),
    legalHolds: new LegalHolds(database, eventLog),
    tags: new Tags(database, eventLog),
    tokens: new Tokens(database, eventLog),
  };
}

const wrapSettingError = (setting: string) => (error: unknown) => {
  throw new SettingsError(`CALLREEL_${setting}: ${reasonWithoutPath(error)}`, { cause: error });
};
