import { useState } from 'preact/hooks';
import { count, plural } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { callsLink } from '../data/route.js';
import type { RetentionReport } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Card, Empty, Notice, Tile, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';
import { CallIds } from './call-ids.js';

const keptFor = (days: number | null) => (days === null ? 'For ever' : plural(days, 'day'));

export function Retention() {
  const plan = useResource('retention', (signal) => api(signal).retention());
  // What the dialog names stays as it is, though the page may load a newer plan.
  const [asked, ask] = useState<RetentionReport>();
  const [done, setDone] = useState<RetentionReport>();

  async function runNow(expected: number) {
    setDone(await api().runRetention({ expected }).finally(plan.reload));
  }

  function content({ days, tags, due, held, sample, details }: RetentionReport) {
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
        <CallIds summary={sample.length < due ? 'Some of those due' : 'Those due'} ids={sample} />
        <div class="row">
          <button class="danger" disabled={due + details.due === 0} onClick={() => ask(plan.data)}>
            Delete those due…
          </button>
        </div>
        {asked && (
          <Confirm
            title={`Delete ${plural(asked.due, 'recording')}?`}
            verb="Delete for good"
            work={() => runNow(asked.calls)}
            onClose={() => ask(undefined)}
          >
            The audio of every call that is due is removed, and this cannot be undone.{' '}
            {asked.details.due > 0
              ? `The details of ${plural(asked.details.due, 'call')} are erased too.`
              : 'The facts of the calls are kept.'}
          </Confirm>
        )}
      </>
    );
  }

  return (
    <Card title="Retention">
      <Waiting {...plan} />
      {plan.data && content(plan.data)}
      {done && (
        <Notice tone={done.failed ? 'bad' : 'good'} title={`Deleted ${plural(done.due, 'recording')}.`}>
          {done.details.due > 0 && `Erased the details of ${plural(done.details.due, 'call')}. `}
          {done.failed > 0 && `${count(done.failed)} could not be deleted: the server’s log says why.`}
        </Notice>
      )}
    </Card>
  );
}
