import type { Call } from './call.js';

/** Names a place in the order of calls, which stays when the call has left a search or has been erased. */
export const cursorAfter = ({ startedAt, id }: Pick<Call, 'startedAt' | 'id'>) =>
  btoa(`${Date.parse(startedAt)} ${id}`)
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '');
