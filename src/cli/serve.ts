import { once } from 'node:events';
import { type Server, createServer } from 'node:http';
import { hostname } from 'node:os';
import type { Command } from 'commander';
import { conditionsOf } from '../alerts/conditions.js';
import { channelsOf } from '../alerts/delivery/channels.js';
import { Notifier } from '../alerts/delivery/notifier.js';
import { AlertMonitor } from '../alerts/monitor.js';
import { serveAgi } from '../asterisk/agi/server.js';
import { Spool } from '../spool/spool.js';
import { lockFolder } from '../spool/lock.js';
import type { Log } from '../lib/log.js';
import { TokenCache } from '../auth/token-cache.js';
import { createApp } from '../http/app.js';
import { Reporter } from '../reports/reporter.js';
import { WatchedTime } from '../reports/watched-time.js';
import { Feed } from '../monitoring/events.js';
import { healthCheck } from '../monitoring/health.js';
import { statusReader } from '../monitoring/read-status.js';
import { Metrics } from '../monitoring/metrics.js';
import { RulesFile } from '../settings/rules-file.js';
import { type Settings, SettingsError, hasSqlite, isShared, loadSettings } from '../settings/settings.js';
import { CallPersister } from '../pipeline/call-persister.js';
import { inPlace } from '../worker/merge-job.js';
import { viaStorage } from '../worker/segment-uploads.js';
import { reasonWithoutPath } from '../lib/errors.js';
import { Backlogs } from '../monitoring/backlogs.js';
import { SessionStore } from '../auth/session-store.js';
import { Sessions } from '../auth/sessions.js';
import { SingleSignOn } from '../auth/sign-in.js';
import { EMBEDDED_PBX, databaseAddress, ensureFolder, openBackend, openScratch } from './backend.js';
import { startBackgroundTasks } from './background-tasks.js';
import { openServices } from './services.js';
import { startControl } from './control.js';
import { type Configured, configuredCommand } from './command.js';
import { createLog } from './log.js';
import { runService, startWorker } from './service.js';
import { startScanning } from './scanning.js';
import { startWatchdog } from './watchdog.js';

const STRONG_TOKEN_LENGTH = 16;
/** Longer than a load balancer's usual 60 s, or it would send requests on connections that we are closing. */
const KEEP_ALIVE_MS = 75_000;

export function serveCommand(): Command {
  return configuredCommand('serve')
    .description(
      'control the recordings of one PBX, merge them, and serve the API, the dashboard and FastAGI',
    )
    .action(({ config }: Configured) => serve(config));
}

function serve(config?: string): Promise<void> {
  const settings = loadSettings(config);
  const { adminToken, gap, silenceDtmf, ageRecipients, httpHost, httpPort } = settings;
  const log = createLog(settings);
  const pbx = settings.databaseUrl ? (settings.pbxName ?? `${hostname()}:${httpPort}`) : EMBEDDED_PBX;

  return runService(log, async (onStop) => {
    // The group may write, for an Asterisk that runs as another user.
    const spool = new Spool(ensureFolder('CALLREEL_SPOOL_DIR', settings.spoolDir, 0o770));
    claimSpool(spool, log);
    const backend = await openBackend(settings, log, pbx);
    backend.database.failWhileMigrating();
    backend.database.addPrecondition(() => openScratch(settings).clearLeftovers());
    onStop(() => backend.close());
    const services = await openServices(settings, backend, log, { pbx, spool });
    const rules = settings.rulesFile ? new RulesFile(settings.rulesFile, settings.dataDir, log) : undefined;
    onStop(() => rules?.saved());
    const scanning = await startScanning(settings, { ...backend, ...services, pbx, log });
    onStop(() => scanning?.stop());

    // Nothing may be awaited from here until it has its listener, or a request would never be answered.
    const server = await listen(settings);
    onStop(() => server.close().closeAllConnections());

    const tokenCache = new TokenCache(backend.database, settings);
    const reporter = new Reporter(backend.database, databaseAddress(settings));
    onStop(() => reporter.close());
    const singleSignOn = settings.oidc && new SingleSignOn(settings.oidc, log);
    const sessionStore = new SessionStore(backend.database, services.eventLog);
    const sessions = new Sessions(sessionStore, tokenCache, settings, singleSignOn);
    const backlogs = new Backlogs(services, log);
    const watchedTime = new WatchedTime(backend.database, pbx);
    const feed = new Feed();
    onStop(
      startBackgroundTasks(
        settings,
        { ...services, tokenCache, sessions, backlogs, reporter, watchedTime, feed },
        log,
      ),
    );

    const route = isShared(settings) ? viaStorage(backend.storage) : inPlace(spool);
    const worker = startWorker(settings, { ...backend, route, log });
    onStop(() => worker?.close());
    const scan = scanning && settings.transcripts;
    const deps = { ...services, pbx, spool, watchedTime, feed, metrics: new Metrics(), log };
    const persister = new CallPersister({ ...deps, gap, silenceDtmf, ageRecipients, scan, route });
    onStop(() => persister.close());
    onStop(startWatchdog(config, log));
    const control = startControl({ settings, spool, persister, rules, log });
    onStop(() => control.close());
    onStop(watchedTime.follow(() => control.checkingTrunksSince()));
    const agi = serveAgi(settings, { spool, control, log });
    onStop(() => agi.close());
    const watched = {
      ...{ ...deps, settings, backlogs, control, persister, scanCounter: scanning?.counter },
      rulesProblem: () => control.rulesProblem(),
      trunks: () => control.trunks(),
    };
    const checkHealth = healthCheck(watched);
    const readStatus = statusReader(watched, checkHealth);
    const removesAudio = services.retention.isOn || settings.spokenCards === 'redact';
    const isRetentionSuspended = async () => removesAudio && services.retentionSuspension.isInForce();
    const alerts = new AlertMonitor({
      conditions: conditionsOf({ ...watched, isRetentionSuspended }),
      readStatus,
      pbxName: settings.databaseUrl && pbx,
      log,
    });
    server.on(
      'request',
      createApp({
        ...watched,
        checkHealth,
        readStatus,
        alerts,
        tokenCache,
        singleSignOn,
        sessions,
        reporter,
      }),
    );
    onStop(() => server.close());
    // After the API is up, so that a DATA_DIR that hangs delays no pause.
    const channels = channelsOf(settings);
    const notifier = channels.length > 0 ? await Notifier.open(channels, settings.dataDir, log) : undefined;
    onStop(() => notifier?.stop());
    onStop(alerts.start((round) => notifier?.hear(round)));

    log.info({ host: httpHost, port: httpPort, pbx }, 'listening');
    if (adminToken.length < STRONG_TOKEN_LENGTH) log.warn('CALLREEL_ADMIN_TOKEN is short enough to guess');
    if (settings.databaseUrl && hasSqlite(settings))
      log.warn(
        'DATA_DIR still has callreel.db, which no erasure reaches: run "callreel migrate", and then delete it',
      );
    if (ageRecipients.length > 0 && !(await services.ageKeys.canOpen(ageRecipients).catch(() => false))) {
      log.error(
        { file: services.ageKeys.file },
        'no secret key for CALLREEL_AGE_RECIPIENTS: new recordings cannot be played here',
      );
    }
    return backend.database;
  });
}

function claimSpool({ dir }: Spool, log: Log): void {
  try {
    if (lockFolder(dir)) return;
  } catch (error) {
    log.warn(
      { reason: reasonWithoutPath(error) },
      'cannot lock the spool, so a second serve would not be refused',
    );
    return;
  }
  throw new SettingsError(`CALLREEL_SPOOL_DIR: another "callreel serve" is using ${dir}`);
}

async function listen({ httpHost, httpPort }: Settings): Promise<Server> {
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }).listen(httpPort, httpHost);
  try {
    await once(server, 'listening');
    return server;
  } catch (error) {
    const isPort = ['EADDRINUSE', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '');
    throw new SettingsError(
      `CALLREEL_HTTP_${isPort ? 'PORT' : 'HOST'}: cannot listen on ${httpHost}:${httpPort}: ${reasonWithoutPath(error)}`,
    );
  }
}
