import { constants, setPriority } from 'node:os';

/** Linux keeps a priority for each thread, which what it starts inherits. Elsewhere this would slow the server. */
export function giveWayToCalls(): void {
  if (process.platform === 'linux') setPriority(constants.priority.PRIORITY_LOW);
}
