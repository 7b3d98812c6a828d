import { useState } from 'preact/hooks';
import { count, moment, plural } from '../data/format.js';
import { useAction, useResource } from '../data/hooks.js';
import { type DateAndTime, fromFields } from '../data/period.js';
import { DateField } from '../parts/date-field.js';
import { Form } from '../parts/form.js';
import { Card, Empty, Failure, Notice, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';

const REFRESH_MS = 5000;

const load = async (signal: AbortSignal) => (await api(signal).webhooks()).targets;

export function Webhooks() {
  const targets = useResource('webhooks', load, REFRESH_MS);
  const [replayed, setReplayed] = useState<number>();
  const [from, setFrom] = useState<DateAndTime>(['', '']);
  const { run, isBusy, failure } = useAction();

  async function replay(since: Date, onlyGivenUp = false) {
    setReplayed(undefined);
    setReplayed((await api().replayWebhooks(since, { onlyGivenUp })).replayed);
    targets.reload();
  }

  return (
    <Card title="Webhooks">
      <Waiting {...targets} />
      {targets.data?.length === 0 ? (
        <Empty icon="outbound" title="No webhooks">
          To tell another system about calls, set <code>CALLREEL_WEBHOOK_URLS</code> and{' '}
          <code>CALLREEL_WEBHOOK_SECRET</code>.
        </Empty>
      ) : (
        targets.data && (
          <>
            <ol class="marks">
              {targets.data.map(({ target, state, waiting, givenUp, oldestAt, lastError }, index) => (
                <li key={index}>
                  <div class="caption">
                    <strong>
                      {state === 'removed' ? `A URL that is no longer set (${target})` : target}
                    </strong>
                    <small>
                      {[oldestAt && `Oldest from ${moment(oldestAt)}`, lastError].filter(Boolean).join(' · ')}
                    </small>
                  </div>
                  {state === 'disabled' && <span class="badge bad">Disabled until a replay</span>}
                  {givenUp > 0 && <span class="badge bad">{count(givenUp)} given up</span>}
                  {waiting > 0 && (
                    <span class={`badge ${lastError ? 'bad' : 'warn'}`}>{count(waiting)} waiting</span>
                  )}
                  {state === 'active' && waiting + givenUp === 0 && (
                    <span class="badge good">Up to date</span>
                  )}
                </li>
              ))}
            </ol>
            <Form class="row bottom" onSubmit={() => run(() => replay(new Date(fromFields('since', from))))}>
              <DateField label="Send again all events since" required value={from} onInput={setFrom} />
              <button aria-disabled={isBusy}>Replay</button>
              {targets.data.some(({ givenUp }) => givenUp > 0) && (
                <button
                  type="button"
                  aria-disabled={isBusy}
                  onClick={() => run(() => replay(new Date(0), true))}
                >
                  Replay those given up
                </button>
              )}
            </Form>
          </>
        )
      )}
      <Failure title="The replay failed." failure={failure} />
      {replayed !== undefined && (
        <Notice tone="good" title={`${plural(replayed, 'event')} will be sent again.`} />
      )}
    </Card>
  );
}
