import express, { type Express } from 'express';
import helmet from 'helmet';
import { administrationRoutes } from './administration.js';
import { auditRefusals, authenticate } from './auth.js';
import { callRoutes } from './calls.js';
import { commandRoutes } from './commands.js';
import { dashboardRoutes } from './dashboard.js';
import { eventRoutes } from './events.js';
import { evidenceRoutes } from './evidence.js';
import { exportRoutes } from './export.js';
import { healthCheck, healthRoutes } from './health.js';
import { keepingRoutes } from './keeping.js';
import { openApiRoutes } from './openapi.js';
import type { ApiParts } from './parts.js';
import { playbackRoutes } from './playback.js';
import { Problem, problemHandler } from './problem.js';
import { recordingRoutes } from './recording.js';
import { statsRoutes } from './stats.js';
import { statusRoutes } from './status.js';
import { Tickets } from './tickets.js';
import { waveformRoutes } from './waveform.js';

export function createApp(parts: ApiParts): Express {
  const checkHealth = healthCheck(parts);
  const tickets = new Tickets(parts.signingKey.derive('playback tickets'));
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
      .use(authenticate(parts, tickets))
      .use('/v1', commandRoutes(parts), callRoutes(parts), recordingRoutes(parts), waveformRoutes(parts))
      .use('/v1', statsRoutes(parts), exportRoutes(parts), eventRoutes(parts), playbackRoutes(parts, tickets))
      .use('/v1', keepingRoutes(parts), evidenceRoutes(parts), administrationRoutes(parts))
      .use(statusRoutes(parts, checkHealth), openApiRoutes())
      .use(() => {
        throw new Problem('not_found', 'There is no such route.');
      })
      .use(auditRefusals(parts), problemHandler(parts.log))
  );
}
