import type { Piece } from '../audio/plan.js';
import type { Zone } from '../reports/time-zone.js';
import type { Details } from './schemes.js';

/** A call that was found on disk, to become `NAME.mp3`. */
export interface FoundCall {
  name: string;
  /** Where it was found, for messages. */
  origin: string;
  /** Why it was not joined to other files of the same name. */
  doubt?: string;
  /** Reads what the call's files hold. Throws with the file and the cause. */
  read(): CallContents | Promise<CallContents>;
}

export interface CallContents {
  pieces: Piece[];
  /** Undefined for a call in callreel's own spool. */
  scheme?: string;
  details: Details;
  /** Its journal has no end, so more audio may follow. */
  live: boolean;
  /** Every audio file of the call, used or not. */
  files: string[];
}

/** Undefined if the name gives no time. */
export const startOf = ({ startMs, localMs }: Details, zone: Zone) =>
  startMs ?? (localMs === undefined ? undefined : zone.instantOf(localMs));
