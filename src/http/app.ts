import express, { type Express } from 'express';
import helmet from 'helmet';
import { requireToken } from './auth.js';
import { callRoutes } from './calls.js';
import { commandRoutes } from './commands.js';
import { playbackRoutes } from './dashboard-playback.js';
import { dashboardRoutes } from './dashboard.js';
import { healthRoutes } from './health.js';
import type { ApiParts } from './parts.js';
import { Problem, problemHandler } from './problem.js';
import { recordingRoutes } from './recording.js';
import { waveformRoutes } from './waveform.js';

export function createApp(parts: ApiParts): Express {
  return (
    express()
      .disable('etag')
      // TLS is a proxy's job, and so is the promise of it.
      .use(helmet({ strictTransportSecurity: false }))
      .use((_request, response, next) => {
        response.set('Cache-Control', 'no-store');
        next();
      })
      .use(healthRoutes(parts), dashboardRoutes(), playbackRoutes(parts))
      .use(requireToken(parts.adminToken))
      .use('/v1', commandRoutes(parts), callRoutes(parts), recordingRoutes(parts), waveformRoutes(parts))
      .use(() => {
        throw new Problem('not_found', 'There is no such route.');
      })
      .use(problemHandler(parts.log))
  );
}
