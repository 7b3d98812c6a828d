import type { Measured, MeasureTask } from './measure-thread.js';
import { Mp3Threads, type OpenMp3 } from './mp3-threads.js';

/** Two, so that one long call does not keep everyone waiting. They are not the merges', which must not wait either. */
const threads = new Mp3Threads('audio/measure-thread.js', 2);

/** Decodes an MP3 off the event loop, and keeps nothing. */
export const measureMp3 = (open: OpenMp3, order: Omit<MeasureTask, 'source'>, signal: AbortSignal) =>
  threads.run<Measured>(open, order, { signal });
