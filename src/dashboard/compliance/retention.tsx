import { useState } from 'preact/hooks';
import { count, plural } from '../data/format.js';
import { FOLLOW_MS, useResource } from '../data/hooks.js';
import { callsLink } from '../data/route.js';
import type { RetentionReport } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Card, Empty, Notice, Tile, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';
import { CallList } from './call-list.js';

const keptFor = (days: number | null) => (days === null ? 'For ever' : plural(days, 'day'));

function summaryOf({ due, details }: RetentionReport, deleting: string, erasing: string): string {
  const [recordings, calls] = [`${deleting} ${plural(due, 'recording')}`, plural(details.due, 'call')];
  if (details.due === 0) return recordings;
  return due === 0 ? `${erasing} ${calls}` : `${recordings} and ${erasing.toLowerCase()} ${calls}`;
}

export function Retention() {
  const plan = useResource('retention', (signal) => api(signal).retention(), FOLLOW_MS);
  const [asked, ask] = useState<RetentionReport>();
  const [done, setDone] = useState<RetentionReport>();

  async function runNow({ calls: expected, preview }: RetentionReport) {
    setDone(await api().runRetention({ expected, fingerprint: preview?.fingerprint }).finally(plan.reload));
  }

  function content({ days, tags, due, held, preview, details }: RetentionReport) {
    const rules = Object.entries(tags);
    if (days === null && rules.length === 0 && details.days === null) {
      return (
        <Empty icon="delete" title="Recordings are kept for ever">
          To delete them by age, set <code>CALLREEL_RETENTION_DAYS</code>, or{' '}
          <code>CALLREEL_RETENTION_TAGS</code> for calls with a tag.
        </Empty>
      );
    }
    return (
      <>
        <div class="tiles">
          <Tile
            label="Due now"
            value={count(due)}
            note="Deleted at the next run"
            tone={due ? 'warn' : undefined}
          />
          <Tile label="Held" value={count(held)} note="Due, but under legal hold" />
          <Tile label="Kept" value={keptFor(days)} note="Unless a tag says otherwise" />
          {details.days !== null && (
            <Tile
              label="Details kept"
              value={keptFor(details.days)}
              note={`${plural(details.due, 'call')} due`}
            />
          )}
          {rules.map(([tag, tagDays]) => (
            <Tile
              key={tag}
              label="Kept"
              value={keptFor(tagDays)}
              note={`If tagged ${tag}`}
              href={callsLink({ tag })}
            />
          ))}
        </div>
        <CallList summary={`${plural(due, 'recording')} to delete`} ids={preview?.recordings ?? []} />
        <CallList summary={`${plural(details.due, 'call')} to erase`} ids={preview?.details ?? []} />
        <div class="row">
          <button class="danger" disabled={due + details.due === 0} onClick={() => ask(plan.data)}>
            Delete those due…
          </button>
        </div>
      </>
    );
  }

  return (
    <Card title="Retention">
      <Waiting {...plan} />
      {plan.data && content(plan.data)}
      {asked && (
        <Confirm
          title={`${summaryOf(asked, 'Delete', 'Erase')}?`}
          verb={asked.due > 0 ? 'Delete for good' : 'Erase for good'}
          work={() => runNow(asked)}
          onClose={() => ask(undefined)}
        >
          {asked.due > 0 && 'The audio of every call that is due is removed. '}
          {asked.details.due > 0
            ? 'An erased call loses its details too, and can no longer be found. '
            : 'The facts of the calls are kept. '}
          This cannot be undone.
        </Confirm>
      )}
      {done && (
        <Notice tone={done.failed ? 'bad' : 'good'} title={`${summaryOf(done, 'Deleted', 'Erased')}.`}>
          {done.failed > 0 && `${count(done.failed)} could not be deleted: the server’s log says why.`}
        </Notice>
      )}
    </Card>
  );
}
