import { isCallId } from '../asterisk/spool.js';
import type { CallControl } from '../calls/control.js';
import type { Log } from '../calls/ports.js';
import { noSuchCall } from '../compliance/errors.js';
import type { Ledger } from '../compliance/ledger.js';
import type { Marks } from '../compliance/marks.js';
import type { Notary } from '../compliance/notary.js';
import type { Outbox } from '../compliance/outbox.js';
import type { Remover } from '../compliance/remover.js';
import type { Retention } from '../compliance/retention.js';
import type { Rewriter } from '../compliance/rewriter.js';
import type { SigningKey } from '../compliance/signing.js';
import type { TokenCache } from '../compliance/token-cache.js';
import type { Tokens } from '../compliance/tokens.js';
import type { Vault } from '../compliance/vault.js';
import type { Feed } from '../quality/feed.js';
import type { Metrics } from '../quality/metrics.js';
import type { StoredCall } from '../store/call-rows.js';
import type { CallStore } from '../store/call-store.js';
import type { Database } from '../store/database.js';
import type { JobQueue } from '../store/job-queue.js';
import type { Archive } from '../worker/archive.js';
import { reaching } from './problem.js';
import type { Reporter } from './reporter.js';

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
