import { isCallId } from '../spool/spool.js';
import type { CallControl } from '../calls/control.js';
import type { Log } from '../calls/ports.js';
import { noSuchCall } from '../recordings/errors.js';
import type { Ledger } from '../audit/event-log.js';
import type { Marks } from '../recordings/legal-holds.js';
import type { Notary } from '../evidence/signer.js';
import type { Outbox } from '../webhooks/outbox.js';
import type { Remover } from '../recordings/delete.js';
import type { Retention } from '../recordings/retention.js';
import type { Rewriter } from '../recordings/redact.js';
import type { SigningKey } from '../evidence/signing-key.js';
import type { TokenCache } from '../auth/token-cache.js';
import type { Tokens } from '../auth/tokens.js';
import type { Vault } from '../recordings/read.js';
import type { Feed } from '../monitoring/events.js';
import type { Metrics } from '../monitoring/metrics.js';
import type { StoredCall } from '../db/calls/rows.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { JobQueue } from '../queue/queue.js';
import type { Archive } from '../pipeline/call-persister.js';
import { reaching } from './problem.js';
import type { Reporter } from '../reports/reporter.js';

export interface ApiParts {
  /** The name of the PBX that `control` speaks for. */
  pbx: string;
  control: CallControl;
  archive: Pick<Archive, 'flush' | 'isStuck' | 'retryHandover' | 'workload'>;
  spool: { dir: string };
  feed: Feed;
  metrics: Metrics;
  database: Database;
  store: CallStore;
  reporter: Reporter;
  queue: JobQueue;
  vault: Vault;
  tokens: Tokens;
  tokenCache: TokenCache;
  signingKey: SigningKey;
  keysDir: string;
  ledger: Ledger;
  outbox: Outbox;
  notary: Notary;
  marks: Marks;
  rewriter: Rewriter;
  remover: Remover;
  retention: Retention;
  longPauseSeconds: number;
  log: Log;
}

/** The call with every change that this process has seen, so that it never looks stale after a command. */
export async function findCall({ archive, store }: ApiParts, id: string): Promise<StoredCall> {
  await archive.flush();
  const found = isCallId(id) && (await reaching('store', store.get(id)));
  if (!found) throw noSuchCall();
  return found;
}
