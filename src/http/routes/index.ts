import type { Route } from '../route.js';
import { accessRoutes } from './access.js';
import { auditRoutes } from './audit.js';
import { callRoutes } from './calls.js';
import { commandRoutes } from './commands.js';
import { dashboardRoutes } from './dashboard.js';
import { deletionRoutes } from './deletion.js';
import { eventRoutes } from './events.js';
import { evidenceRoutes } from './evidence.js';
import { healthRoutes } from './health.js';
import { holdRoutes } from './holds.js';
import { liveRoutes } from './live.js';
import { noteRoutes } from './notes.js';
import { playbackRoutes } from './playback.js';
import { recordingChangeRoutes } from './recording-changes.js';
import { recordingRoutes } from './recording.js';
import { reportRoutes } from './reports.js';
import { searchResultRoutes } from './search-results.js';
import { sessionRoutes } from './sessions.js';
import { signInRoutes } from './sign-in.js';
import { tagRoutes } from './tags.js';
import { transcriptRoutes } from './transcripts.js';
import { webhookRoutes } from './webhooks.js';

/** Every route. Express tries them in this order, so the pause comes first. */
export const ROUTES: Route[] = [
  ...commandRoutes,
  ...liveRoutes,
  ...callRoutes,
  ...eventRoutes,
  ...recordingRoutes,
  ...playbackRoutes,
  ...transcriptRoutes,
  ...recordingChangeRoutes,
  ...holdRoutes,
  ...tagRoutes,
  ...deletionRoutes,
  ...noteRoutes,
  ...evidenceRoutes,
  ...auditRoutes,
  ...reportRoutes,
  ...searchResultRoutes,
  ...signInRoutes,
  ...sessionRoutes,
  ...webhookRoutes,
  ...accessRoutes,
  ...healthRoutes,
  ...dashboardRoutes,
];
