import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { CallreelError } from '../../client/error.js';
import { api } from '../data/api.js';
import { count, moment, partyOf } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import { link } from '../data/route.js';
import type { Call } from '../data/types.js';
import { Waiting } from '../parts/layout.js';
import { CallId } from './audit-table.js';

const PAGE = 20;
/** A colleague may erase a call that is shown. */
const REFRESH_MS = 10_000;

interface Props {
  summary: string;
  ids: string[];
  /** What stands beside a call, such as a box to tick. */
  aside?: (id: string) => ComponentChildren;
}

function unlessErased(error: unknown): null {
  if (error instanceof CallreelError && error.code === 'call_not_found') return null;
  throw error;
}

/** The calls of a preview, a page at a time. */
export function CallList({ summary, ids, aside }: Props) {
  const [wanted, turnTo] = useState(0);
  const first = wanted < ids.length ? wanted : 0;
  const shown = ids.slice(first, first + PAGE);
  const canRead = useCan('read');
  const calls = useResource(
    `previewed ${shown.join()}`,
    (signal) => Promise.all((canRead ? shown : []).map((id) => api(signal).call(id).catch(unlessErased))),
    REFRESH_MS,
  );
  if (ids.length === 0) return null;
  return (
    <details open class="call-list">
      <summary>{summary}</summary>
      {calls.error && <Waiting {...calls} />}
      <ol aria-label={summary}>
        {shown.map((id, index) => {
          const call = calls.data?.[index];
          return (
            <li key={id} class="row">
              {call ? <Caption call={call} /> : <CallId id={id} />}
              {aside?.(id)}
            </li>
          );
        })}
      </ol>
      {ids.length > PAGE && (
        <div class="row pages">
          <button disabled={first === 0} onClick={() => turnTo(first - PAGE)}>
            Previous
          </button>
          <small>
            {count(first + 1)} to {count(first + shown.length)} of {count(ids.length)}
          </small>
          <button disabled={first + PAGE >= ids.length} onClick={() => turnTo(first + PAGE)}>
            Next
          </button>
        </div>
      )}
    </details>
  );
}

function Caption({ call }: { call: Call }) {
  const { title, detail } = partyOf(call);
  return (
    <a class="caption" href={link(`calls/${call.id}`)}>
      <strong>{title}</strong>
      <small>{[moment(call.startedAt), detail, ...call.agents].join(' · ')}</small>
    </a>
  );
}
