import { setPriority } from 'node:os';

/** For what carries audio, as on a production PBX. Only root may raise a priority: others need an idle machine. */
export const MEDIA_NICENESS = process.getuid() === 0 ? -10 : 0;

/** Between the audio and the test runner, whose own work would otherwise delay a rollover that it is timing. */
export const SERVE_NICENESS = MEDIA_NICENESS / 2;

/** On Linux it applies to the calling thread alone. */
export function favour(): void {
  try {
    setPriority(MEDIA_NICENESS);
  } catch (error) {
    // A container's root may lack the capability.
    if (error.info?.code !== 'EACCES') throw error;
  }
}
