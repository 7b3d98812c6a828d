import express, { type Express } from 'express';
import helmet from 'helmet';
import { requireToken } from './auth.js';
import { callRoutes } from './calls.js';
import { commandRoutes } from './commands.js';
import { playbackRoutes } from './dashboard-playback.js';
import { dashboardRoutes } from './dashboard.js';
import { eventRoutes } from './events.js';
import { exportRoutes } from './export.js';
import { healthCheck, healthRoutes } from './health.js';
import { openApiRoutes } from './openapi.js';
import type { ApiParts } from './parts.js';
import { Problem, problemHandler } from './problem.js';
import { recordingRoutes } from './recording.js';
import { RightOfWay } from './right-of-way.js';
import { statsRoutes } from './stats.js';
import { statusRoutes } from './status.js';
import { waveformRoutes } from './waveform.js';

export function createApp(parts: ApiParts): Express {
  const checkHealth = healthCheck(parts);
  const rightOfWay = new RightOfWay();
  return (
    express()
      .disable('etag')
      // TLS is a proxy's job, and so is the promise of it.
      .use(helmet({ strictTransportSecurity: false }))
      .use((_request, response, next) => {
        response.set('Cache-Control', 'no-store');
        next();
      })
      .use(healthRoutes(checkHealth), dashboardRoutes(), playbackRoutes(parts))
      .use(requireToken(parts.adminToken))
      .use(
        '/v1',
        commandRoutes(parts, rightOfWay),
        callRoutes(parts),
        recordingRoutes(parts),
        waveformRoutes(parts),
      )
      .use('/v1', statsRoutes(parts, rightOfWay), exportRoutes(parts, rightOfWay), eventRoutes(parts))
      .use(statusRoutes(parts, checkHealth), openApiRoutes())
      .use(() => {
        throw new Problem('not_found', 'There is no such route.');
      })
      .use(problemHandler(parts.log))
  );
}
