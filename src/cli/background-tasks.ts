import { setMaxListeners } from 'node:events';
import type { Sessions } from '../auth/sessions.js';
import type { TokenCache } from '../auth/token-cache.js';
import { REFRESH_MS } from '../auth/tokens.js';
import { removeAbandonedParts } from '../lib/atomic-file.js';
import { periodicTask } from '../lib/background-task.js';
import type { Log } from '../lib/log.js';
import type { StoreSettings } from '../settings/settings.js';
import { WebhookSender } from '../webhooks/sender.js';
import type { Backlogs } from '../monitoring/backlogs.js';
import type { Feed } from '../monitoring/events.js';
import { AutoRedactor } from '../recordings/auto-redact.js';
import type { Reporter } from '../reports/reporter.js';
import { SAVE_WATCHED_MS, type WatchedTime } from '../reports/watched-time.js';
import type { Services } from './services.js';
import { HOUR_MS } from '../lib/time.js';

/** Starts what `serve` does in the background, and returns the way to stop it. No task waits for another. */
export function startBackgroundTasks(
  settings: StoreSettings,
  deps: Services & {
    tokenCache: TokenCache;
    sessions: Sessions;
    backlogs: Backlogs;
    reporter: Reporter;
    watchedTime: WatchedTime;
    feed: Feed;
  },
  log: Log,
) {
  const { outbox, retention, retentionSuspension, cdrCopies } = deps;
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const expire = async () => {
    if (await retentionSuspension.isInForce()) return;
    const { due, held, failed, details } = await retention.run({
      isDryRun: false,
      onErased: (id) => deps.feed.forget([id]),
      stopping: stopping.signal,
    });
    log.info({ deleted: due, erased: details.due, held, failed }, 'retention has run');
  };
  const savingWatched = periodicTask('noting the watched time', SAVE_WATCHED_MS, log, () =>
    deps.watchedTime.save(),
  );
  const autoRedactor = new AutoRedactor(deps, (call) => deps.feed.publish(call), log);
  const redactCards = () => autoRedactor.redactSome(stopping.signal);
  const tasks = [
    periodicTask('reading the tokens', REFRESH_MS, log, () => deps.tokenCache.refresh()),
    periodicTask("noting the tokens' use", 5000, log, () => deps.tokenCache.saveUses()),
    periodicTask('reading the sessions', REFRESH_MS, log, () => deps.sessions.refresh()),
    periodicTask('tidying the sessions', 60_000, log, () => deps.sessions.tidy()),
    periodicTask('rolling up statistics', 60_000, log, async () => {
      while (!stopping.signal.aborted && (await deps.reporter.refreshRollUps()) > 0);
    }),
    periodicTask('signing manifests', 250, log, () => deps.manifestSigner.signSome()),
    periodicTask('removing audio', 1000, log, () => deps.pendingDeletes.startDue()),
    periodicTask('finishing erasures', 1000, log, async () => {
      const erased = await deps.erasures.finishSome();
      if (erased.length > 0) deps.feed.forget(erased);
    }),
    periodicTask('emptying the write-ahead log', 1000, log, () => deps.database.dropOldPages()),
    periodicTask('counting the backlogs', 2000, log, () => deps.backlogs.count()),
    periodicTask('checking the storage', 60_000, log, () => deps.backlogs.checkStorages()),
    periodicTask("noting the audit log's head", 2000, log, async () => {
      await retentionSuspension.noteNewLog();
      await deps.checkpoint.advance();
    }),
    periodicTask('keeping disk space in reserve', 5000, log, async () => {
      await deps.database.ready();
      await deps.database.reserve?.fill();
    }),
    periodicTask('pruning webhooks', HOUR_MS, log, () => outbox.prune()),
    periodicTask('removing abandoned files', HOUR_MS, log, () => removeAbandonedParts(settings.dataDir)),
    ...(cdrCopies ? [periodicTask('copying for the CDR report', 1000, log, () => cdrCopies.update())] : []),
    ...(settings.spokenCards === 'redact'
      ? [periodicTask('redacting spoken cards', 500, log, redactCards)]
      : []),
    ...(retention.isOn ? [periodicTask('retention', HOUR_MS, log, expire)] : []),
    ...outbox.targets.map((target) => {
      const sender = new WebhookSender(target, settings.webhookSecret, outbox, stopping.signal, log);
      return sender.start();
    }),
  ];
  return () => {
    stopping.abort();
    return Promise.all([
      ...tasks.map((each) => each.stop()),
      savingWatched.now().then(() => savingWatched.stop()),
    ]);
  };
}
