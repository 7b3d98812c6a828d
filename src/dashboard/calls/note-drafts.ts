import { useEvent } from '../data/hooks.js';
import { useMe } from '../data/me.js';

export interface Draft {
  text: string;
  atMs?: number;
}

/** They outlive the call's page and a lapsed session. They are not put on disk, since one may hold a card number. */
const drafts = new Map<string, Draft>();

const warn = (event: Event) => event.preventDefault();

/** The note that this person has begun on a call, and has not saved. */
export function useDraft(callId: string) {
  useEvent('draft');
  const key = `${callId} ${useMe().name}`;

  function setDraft(draft?: Draft): void {
    if (draft?.text) drafts.set(key, draft);
    else drafts.delete(key);
    if (drafts.size > 0) addEventListener('beforeunload', warn);
    else removeEventListener('beforeunload', warn);
    dispatchEvent(new Event('draft'));
  }

  return { draft: drafts.get(key), setDraft, latestDraft: () => drafts.get(key) };
}
