import { isCallId } from '../spool/spool.js';
import type { Call } from '../calls/call.js';
import type { CallControl } from '../calls/control.js';
import { noSuchCall } from '../recordings/errors.js';
import type { EventLog } from '../audit/event-log.js';
import type { LegalHolds } from '../recordings/legal-holds.js';
import type { Tags } from '../recordings/tags.js';
import type { ManifestSigner } from '../recordings/manifest-signer.js';
import type { Notes } from '../recordings/notes.js';
import type { Outbox } from '../webhooks/outbox.js';
import type { RecordingDeleter } from '../recordings/delete.js';
import type { Retention } from '../recordings/retention.js';
import type { RecordingEditor } from '../recordings/redact.js';
import type { ScanReviewer } from '../recordings/scan-review.js';
import type { SigningKey } from '../audit/signing-key.js';
import type { TokenCache } from '../auth/token-cache.js';
import type { Tokens } from '../auth/tokens.js';
import type { RecordingReader } from '../recordings/read.js';
import type { AgeKeys } from '../recordings/encryption.js';
import type { Feed } from '../monitoring/events.js';
import type { Disks } from '../monitoring/disks.js';
import type { Metrics } from '../monitoring/metrics.js';
import type { StoredCall } from '../db/calls/rows.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { JobQueue } from '../queue/queue.js';
import type { CallPersister } from '../pipeline/call-persister.js';
import type { Listenings } from './listenings.js';
import { or503 } from './problem.js';
import type { Reporter } from '../reports/reporter.js';
import type { WatchedTime } from '../reports/watched-time.js';
import type { Log } from '../lib/log.js';
import type { Erasures } from '../recordings/erasure/erasures.js';
import type { SignedUrls } from '../auth/signed-urls.js';
import type { HealthCheck } from '../monitoring/health.js';
import type { PendingDeletes } from '../recordings/pending-deletes.js';
import type { ScanCounter } from '../monitoring/scan-counter.js';
import type { Backlogs } from '../monitoring/backlogs.js';
import type { Status } from '../monitoring/status.js';
import type { AlertMonitor } from '../alerts/monitor.js';
import type { Trunks } from '../calls/model/trunks.js';
import type { Settings } from '../settings/settings.js';
import type { Sessions } from '../auth/sessions.js';
import type { SingleSignOn } from '../auth/sign-in.js';

export interface ApiDeps {
  /** The name of the PBX that `control` speaks for. */
  pbx: string;
  control: CallControl;
  persister: Pick<CallPersister, 'flush' | 'isStuck' | 'retryQueueing' | 'workload'>;
  spool: { dir: string };
  feed: Feed;
  metrics: Metrics;
  database: Database;
  disks: Disks;
  store: CallStore;
  reporter: Reporter;
  watchedTime: WatchedTime;
  queue: JobQueue;
  recordingReader: RecordingReader;
  ageKeys: AgeKeys;
  tokens: Tokens;
  tokenCache: TokenCache;
  signingKey: SigningKey;
  keysDir: string;
  eventLog: EventLog;
  outbox: Outbox;
  manifestSigner: ManifestSigner;
  legalHolds: LegalHolds;
  tags: Tags;
  recordingEditor: RecordingEditor;
  scanReviewer: ScanReviewer;
  notes: Notes;
  recordingDeleter: RecordingDeleter;
  erasures: Erasures;
  retention: Retention;
  pendingDeletes: PendingDeletes;
  backlogs: Backlogs;
  scanCounter?: ScanCounter;
  checkHealth: HealthCheck;
  readStatus: () => Promise<Status>;
  alerts: Pick<AlertMonitor, 'firing'>;
  /** As the PBX has them, or else as the settings do. */
  trunks: () => Trunks;
  /** Why the PBX does not apply the rules file as it now is, or null. */
  rulesProblem: () => string | null;
  settings: Pick<
    Settings,
    'adminToken' | 'longPauseSeconds' | 'trustedProxies' | 'corsOrigins' | 'country' | 'trunks' | 'speechUrl'
  >;
  singleSignOn?: SingleSignOn;
  sessions: Sessions;
  log: Log;
}

export interface RouteDeps extends ApiDeps {
  signedUrls: SignedUrls;
  listenings: Listenings;
}

export const onThisPbx = ({ pbx: name }: ApiDeps, live: Call): Call => ({
  ...live,
  pbx: { ...live.pbx, name },
});

/** The call with every change that this process has seen, so that it never looks stale after a command. */
export async function findCall({ persister, store }: ApiDeps, id: string): Promise<StoredCall> {
  await persister.flush();
  const found = isCallId(id) && (await or503('store', store.get(id)));
  if (!found) throw noSuchCall();
  return found;
}
