import { setMaxListeners } from 'node:events';
import type { Log } from '../calls/ports.js';
import { AgeKeys, encrypterFor } from '../recordings/encryption.js';
import { AuditWitness } from '../audit/checkpoint.js';
import { Ledger } from '../audit/event-log.js';
import { Litter } from '../recordings/pending-deletes.js';
import { Marks } from '../recordings/legal-holds.js';
import { Notary, type NotaryParts } from '../evidence/signer.js';
import { Outbox } from '../webhooks/outbox.js';
import { Remover } from '../recordings/delete.js';
import { Retention } from '../recordings/retention.js';
import { Rewriter } from '../recordings/redact.js';
import { SigningKey } from '../evidence/signing-key.js';
import type { TokenCache } from '../auth/token-cache.js';
import { REFRESH_MS, Tokens } from '../auth/tokens.js';
import { Vault } from '../recordings/read.js';
import { WebhookSender } from '../webhooks/sender.js';
import { describe } from '../lib/errors.js';
import { SettingsError, type StoreSettings } from '../settings/settings.js';
import { CallStore } from '../db/calls/store.js';
import { routine } from '../lib/background-task.js';
import { type Backend, ensureFolder, openScratch } from './backend.js';

const HOUR_MS = 3_600_000;

export type Compliance = Awaited<ReturnType<typeof openCompliance>>;

/** Its `store` takes the place of the backend's: it audits what it stores. */
export async function openCompliance(
  settings: StoreSettings,
  backend: Backend,
  log: Log,
  home?: NotaryParts['home'],
) {
  const { database, storage, queue } = backend;
  const { keysDir, ageRecipients } = settings;
  const scratch = openScratch(settings);
  const signingKey = await SigningKey.open(ensureFolder('CALLREEL_KEYS_DIR', keysDir)).catch(
    blame('KEYS_DIR'),
  );
  if (ageRecipients.length > 0) await encrypterFor(ageRecipients).catch(blame('AGE_RECIPIENTS'));

  const outbox = new Outbox(database, settings.webhookUrls);
  const ledger = new Ledger(database, signingKey, outbox);
  const store = new CallStore(database, (tx, changes) => ledger.writeChanges(tx, changes));
  const ageKeys = new AgeKeys(keysDir);
  const [vault, litter] = [new Vault(storage, ageKeys), new Litter(database, storage)];
  const base = { database, storage, queue, store, signingKey, ageKeys, outbox, ledger, vault, litter };
  const notary = new Notary({ ...base, home });
  const remover = new Remover({ ...base, notary });
  return {
    ...base,
    keysDir,
    notary,
    remover,
    rewriter: new Rewriter({ ...base, notary, scratch, ageRecipients }),
    retention: new Retention(settings, { store, remover, log }),
    marks: new Marks(database, ledger),
    tokens: new Tokens(database, ledger),
  };
}

const blame = (setting: string) => (error: unknown) => {
  throw new SettingsError(`CALLREEL_${setting}: ${describe(error)}`);
};

/** Starts what `serve` does in the background, and returns the way to stop it. No routine waits for another. */
export function startRoutines(
  settings: StoreSettings,
  parts: Compliance & { tokenCache: TokenCache },
  log: Log,
) {
  const { outbox, retention } = parts;
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const witness = new AuditWitness(settings.dataDir, parts.database);
  const expire = async () => {
    const { due, held, failed } = await retention.run({ isDryRun: false, stopping: stopping.signal });
    log.info({ deleted: due, held, failed }, 'retention has run');
  };
  const routines = [
    routine('reading the tokens', REFRESH_MS, log, () => parts.tokenCache.refresh()),
    routine('signing manifests', 250, log, () => parts.notary.signSome()),
    routine('removing replaced audio', 2000, log, () => parts.litter.sweep()),
    routine("noting the audit log's head", 2000, log, () => witness.advance()),
    routine('pruning webhooks', HOUR_MS, log, () => outbox.prune()),
    ...(retention.isOn ? [routine('retention', HOUR_MS, log, expire)] : []),
    ...outbox.urls.map((url) => {
      const sender = new WebhookSender(url, settings.webhookSecret ?? '', outbox, log);
      return routine('sending webhooks', 250, log, () => sender.sendDue(stopping.signal));
    }),
  ];
  return () => {
    stopping.abort();
    return Promise.all(routines.map((each) => each.stop()));
  };
}
