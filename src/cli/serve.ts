import { once } from 'node:events';
import { type Server, createServer } from 'node:http';
import { hostname } from 'node:os';
import type { Command } from 'commander';
import { Spool } from '../asterisk/spool.js';
import { createApp } from '../http/app.js';
import { describe } from '../merge/errors.js';
import { Feed } from '../quality/feed.js';
import { Metrics } from '../quality/metrics.js';
import { type Settings, SettingsError, isShared, loadSettings } from '../settings/settings.js';
import { Archive } from '../worker/archive.js';
import { inPlace } from '../worker/segments.js';
import { viaStorage } from '../worker/uploads.js';
import { EMBEDDED_PBX, ensureFolder, openBackend } from './backend.js';
import { startControl } from './control.js';
import { configuredCommand, createLog, runService, startWorker } from './service.js';

const STRONG_TOKEN_LENGTH = 16;

export function serveCommand(): Command {
  return configuredCommand('serve')
    .description('control the recordings of one PBX, merge them and serve the HTTP API')
    .action(({ config }: { config?: string }) => serve(loadSettings(config)));
}

function serve(settings: Settings): Promise<void> {
  const { adminToken, gap, httpHost, httpPort } = settings;
  const log = createLog(settings);
  const pbx = settings.databaseUrl ? (settings.pbxName ?? `${hostname()}:${httpPort}`) : EMBEDDED_PBX;

  return runService(log, async (onStop) => {
    // The group may write, for an Asterisk that runs as another user.
    const spool = new Spool(ensureFolder('CALLREEL_SPOOL_DIR', settings.spoolDir, 0o770));
    const backend = await openBackend(settings, log, pbx);
    onStop(() => backend.close());

    // Before any work starts: the port is what keeps a second copy of this service from running.
    const server = await listen(settings);
    onStop(() => server.close().closeAllConnections());

    const route = isShared(settings) ? viaStorage(backend.storage) : inPlace(spool);
    const worker = startWorker(settings, { ...backend, route, log });
    onStop(() => worker?.close());
    const parts = { ...backend, pbx, spool, feed: new Feed(), metrics: new Metrics(), log };
    const archive = new Archive({ ...parts, gap, route });
    onStop(() => archive.close());
    const control = startControl({ settings, spool, archive, log });
    onStop(() => control.close());
    server.on('request', createApp({ ...parts, adminToken, control, archive }));
    onStop(() => server.close());

    log.info({ host: httpHost, port: httpPort, pbx }, 'listening');
    if (adminToken.length < STRONG_TOKEN_LENGTH) log.warn('CALLREEL_ADMIN_TOKEN is short enough to guess');
    return backend.database;
  });
}

async function listen({ httpHost, httpPort }: Settings): Promise<Server> {
  const server = createServer().listen(httpPort, httpHost);
  try {
    await once(server, 'listening');
    return server;
  } catch (error) {
    const isPort = ['EADDRINUSE', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '');
    throw new SettingsError(
      `CALLREEL_HTTP_${isPort ? 'PORT' : 'HOST'}: cannot listen on ${httpHost}:${httpPort}: ${describe(error)}`,
    );
  }
}
