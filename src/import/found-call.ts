import type { Piece } from '../audio/plan.js';

/** A call that was found on disk, to become `NAME.mp3`. */
export interface FoundCall {
  name: string;
  /** Where it was found, for messages. */
  origin: string;
  /** Reads what the call's files hold. Throws with the file and the cause. */
  read(): CallContents;
}

export interface CallContents {
  pieces: Piece[];
  startMs?: number;
  /** Its journal has no end, so more audio may follow. */
  live: boolean;
  /** Every audio file of the call, used or not. */
  files: string[];
}
