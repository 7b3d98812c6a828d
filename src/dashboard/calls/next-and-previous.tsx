import { useLayoutEffect, useState } from 'preact/hooks';
import { cursorAfter } from '../../calls/cursor.js';
import { api } from '../data/api.js';
import { useAction } from '../data/hooks.js';
import { link, type Query } from '../data/route.js';
import type { Call } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { useDraft } from './note-drafts.js';

const WAYS = [
  { name: 'Previous', key: 'k', order: 'oldest', end: 'This is the first call of the search.' },
  { name: 'Next', key: 'j', order: 'newest', end: 'This is the last call of the search.' },
] as const;
type Way = (typeof WAYS)[number];

/** The address holds the search and the call's place in it, so both outlive a reload and the call itself. */
export const linkInSearch = (call: Call, search: Query) =>
  link(`calls/${call.id}`, { ...search, cursor: cursorAfter(call) });

function isShortcut({ ctrlKey, metaKey, altKey, shiftKey, repeat, target }: KeyboardEvent): boolean {
  const isTyping = (target as Element).matches(
    'textarea, input:not([type=checkbox], [type=radio], [type=range])',
  );
  return !(
    ctrlKey ||
    metaKey ||
    altKey ||
    shiftKey ||
    repeat ||
    isTyping ||
    document.querySelector('dialog[open]')
  );
}

/** Goes through the search that the call was opened from, as it is at the moment of asking. */
export function NextAndPrevious({ id, query }: { id: string; query: Query }) {
  const { run, isBusy, failure } = useAction();
  const { latestDraft, setDraft } = useDraft(id);
  const [end, setEnd] = useState<string>();
  const [blocked, setBlocked] = useState<string>();

  function go(way: Way) {
    run(async () => {
      const address = location.hash;
      setEnd(undefined);
      const signal = new AbortController().signal;
      const [call] = (await api(signal).calls({ ...query, order: way.order, limit: 1 })).items;
      if (location.hash !== address) return;
      if (!call) setEnd(way.end);
      else if (latestDraft()?.text.trim()) setBlocked(linkInSearch(call, query));
      else leave(linkInSearch(call, query));
    });
  }

  /** It adds nothing to the history, so Back still returns to the list. */
  function leave(address: string) {
    setDraft();
    location.replace(address);
  }

  useLayoutEffect(() => {
    function onKeyDown(event: KeyboardEvent) {
      const way = WAYS.find(({ key }) => key === event.key.toLowerCase());
      if (way && isShortcut(event)) go(way);
    }
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  });

  // A key can be pressed far down the page.
  const message = failure ?? end;
  useLayoutEffect(() => {
    if (message) scrollTo(0, 0);
  }, [message]);

  return (
    <nav class="row steps" aria-label="Next and previous call">
      {WAYS.map((way) => (
        <button
          key={way.key}
          aria-keyshortcuts={way.key}
          aria-disabled={isBusy}
          // The second half of a double click would land on the next call's button, and skip that call.
          onClick={({ detail: clicks }) => clicks < 2 && go(way)}
        >
          {way.name} <kbd aria-hidden="true">{way.key}</kbd>
        </button>
      ))}
      <span role="status">{message}</span>
      {blocked && (
        <Confirm
          title="Discard the note that you began?"
          verb="Discard"
          work={() => Promise.resolve(blocked).then(leave)}
          onClose={() => setBlocked(undefined)}
        >
          It has not been saved.
        </Confirm>
      )}
    </nav>
  );
}
