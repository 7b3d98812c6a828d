import { setMaxListeners } from 'node:events';
import type { Log } from '../calls/ports.js';
import { AgeKeys, encrypterFor } from '../recordings/encryption.js';
import { AuditCheckpoint } from '../audit/checkpoint.js';
import { EventLog } from '../audit/event-log.js';
import { PendingDeletes } from '../recordings/pending-deletes.js';
import { LegalHolds } from '../recordings/legal-holds.js';
import { Tags } from '../recordings/tags.js';
import { ManifestSigner, type ManifestSignerParts } from '../evidence/signer.js';
import { Outbox } from '../webhooks/outbox.js';
import { RecordingDeleter } from '../recordings/delete.js';
import { Retention } from '../recordings/retention.js';
import { RecordingEditor } from '../recordings/redact.js';
import { SigningKey } from '../evidence/signing-key.js';
import type { TokenCache } from '../auth/token-cache.js';
import { REFRESH_MS, Tokens } from '../auth/tokens.js';
import { RecordingReader } from '../recordings/read.js';
import { WebhookSender } from '../webhooks/sender.js';
import { describe } from '../lib/errors.js';
import { SettingsError, type StoreSettings } from '../settings/settings.js';
import { CallStore } from '../db/calls/store.js';
import { periodicTask } from '../lib/background-task.js';
import { type Backend, ensureFolder, openScratch } from './backend.js';

const HOUR_MS = 3_600_000;

export type Compliance = Awaited<ReturnType<typeof openCompliance>>;

/** Its `store` takes the place of the backend's: it audits what it stores. */
export async function openCompliance(
  settings: StoreSettings,
  backend: Backend,
  log: Log,
  home?: ManifestSignerParts['home'],
) {
  const { database, storage, queue } = backend;
  const { keysDir, ageRecipients } = settings;
  const scratch = openScratch(settings);
  const signingKey = await SigningKey.open(ensureFolder('CALLREEL_KEYS_DIR', keysDir)).catch(
    wrapSettingError('KEYS_DIR'),
  );
  if (ageRecipients.length > 0) await encrypterFor(ageRecipients).catch(wrapSettingError('AGE_RECIPIENTS'));

  const outbox = new Outbox(database, settings.webhookUrls);
  const eventLog = new EventLog(database, signingKey, outbox);
  const store = new CallStore(database, (tx, changes) => eventLog.writeChanges(tx, changes));
  const ageKeys = new AgeKeys(keysDir);
  const [recordingReader, pendingDeletes] = [
    new RecordingReader(storage, ageKeys),
    new PendingDeletes(database, storage),
  ];
  const base = {
    database,
    storage,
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
  return {
    ...base,
    keysDir,
    manifestSigner,
    recordingDeleter,
    recordingEditor: new RecordingEditor({ ...base, manifestSigner, scratch, ageRecipients }),
    retention: new Retention(settings, { store, recordingDeleter, log }),
    legalHolds: new LegalHolds(database, eventLog),
    tags: new Tags(database, eventLog),
    tokens: new Tokens(database, eventLog),
  };
}

const wrapSettingError = (setting: string) => (error: unknown) => {
  throw new SettingsError(`CALLREEL_${setting}: ${describe(error)}`);
};

/** Starts what `serve` does in the background, and returns the way to stop it. No routine waits for another. */
export function startBackgroundTasks(
  settings: StoreSettings,
  parts: Compliance & { tokenCache: TokenCache },
  log: Log,
) {
  const { outbox, retention } = parts;
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const checkpoint = new AuditCheckpoint(settings.dataDir, parts.database);
  const expire = async () => {
    const { due, held, failed } = await retention.run({ isDryRun: false, stopping: stopping.signal });
    log.info({ deleted: due, held, failed }, 'retention has run');
  };
  const routines = [
    periodicTask('reading the tokens', REFRESH_MS, log, () => parts.tokenCache.refresh()),
    periodicTask('signing manifests', 250, log, () => parts.manifestSigner.signSome()),
    periodicTask('removing replaced audio', 2000, log, () => parts.pendingDeletes.sweep()),
    periodicTask("noting the audit log's head", 2000, log, () => checkpoint.advance()),
    periodicTask('pruning webhooks', HOUR_MS, log, () => outbox.prune()),
    ...(retention.isOn ? [periodicTask('retention', HOUR_MS, log, expire)] : []),
    ...outbox.urls.map((url) => {
      const sender = new WebhookSender(url, settings.webhookSecret ?? '', outbox, log);
      return periodicTask('sending webhooks', 250, log, () => sender.sendDue(stopping.signal));
    }),
  ];
  return () => {
    stopping.abort();
    return Promise.all(routines.map((each) => each.stop()));
  };
}
