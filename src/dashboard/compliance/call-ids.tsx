import { count } from '../data/format.js';
import { CallId } from './audit-table.js';

const MOST = 100;

export function CallIds({ summary, ids }: { summary: string; ids: string[] }) {
  if (ids.length === 0) return null;
  return (
    <details>
      <summary>{summary}</summary>
      <div class="row">
        {ids.slice(0, MOST).map((id) => (
          <CallId key={id} id={id} />
        ))}
        {ids.length > MOST && <small>and {count(ids.length - MOST)} more</small>}
      </div>
    </details>
  );
}
