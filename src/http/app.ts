import express, { type Express } from 'express';
import helmet from 'helmet';
import { administrationRoutes } from './routes/administration.js';
import { auditRefusals, authenticate } from './auth.js';
import { callRoutes } from './routes/calls.js';
import { commandRoutes } from './routes/commands.js';
import { dashboardRoutes } from './routes/dashboard.js';
import { eventRoutes } from './routes/events.js';
import { evidenceRoutes } from './routes/evidence.js';
import { exportRoutes } from './routes/export.js';
import { healthCheck, healthRoutes } from './routes/health.js';
import { keepingRoutes } from './routes/recording-changes.js';
import { openApiRoutes } from './routes/openapi.js';
import type { ApiParts } from './deps.js';
import { playbackRoutes } from './routes/playback.js';
import { Problem, problemHandler } from './problem.js';
import { recordingRoutes } from './routes/recording.js';
import { statsRoutes } from './routes/stats.js';
import { statusRoutes } from './routes/status.js';
import { SignedUrls } from '../auth/signed-urls.js';
import { waveformRoutes } from './routes/waveform.js';

export function createApp(parts: ApiParts): Express {
  const checkHealth = healthCheck(parts);
  const signedUrls = new SignedUrls(parts.signingKey.derive('playback tickets'));
  return (
    express()
      .disable('etag')
      // TLS is a proxy's job, and so is the promise of it.
      .use(helmet({ strictTransportSecurity: false }))
      .use((_request, response, next) => {
        response.set('Cache-Control', 'no-store');
        next();
      })
      .use(healthRoutes(checkHealth), dashboardRoutes())
      .use(authenticate(parts, signedUrls))
      .use('/v1', commandRoutes(parts), callRoutes(parts), recordingRoutes(parts), waveformRoutes(parts))
      .use(
        '/v1',
        statsRoutes(parts),
        exportRoutes(parts),
        eventRoutes(parts),
        playbackRoutes(parts, signedUrls),
      )
      .use('/v1', keepingRoutes(parts), evidenceRoutes(parts), administrationRoutes(parts))
      .use(statusRoutes(parts, checkHealth), openApiRoutes())
      .use(() => {
        throw new Problem('not_found', 'There is no such route.');
      })
      .use(auditRefusals(parts), problemHandler(parts.log))
  );
}
