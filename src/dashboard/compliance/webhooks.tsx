import { useState } from 'preact/hooks';
import { count, moment, plural } from '../data/format.js';
import { useAction, useResource } from '../data/hooks.js';
import { Form } from '../parts/form.js';
import { Card, Empty, Failure, Notice, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';

const REFRESH_MS = 5000;

const load = async (signal: AbortSignal) => (await api(signal).webhooks()).targets;

export function Webhooks() {
  const targets = useResource('webhooks', load, REFRESH_MS);
  const [replayed, setReplayed] = useState<number>();
  const { run, isBusy, failure } = useAction();

  async function replay(localTime: string) {
    setReplayed(undefined);
    const since = new Date(localTime).toISOString();
    setReplayed((await api().replayWebhooks(since)).replayed);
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
              {targets.data.map(({ target, waiting, oldestAt, lastError }, index) => (
                <li key={index}>
                  <div class="caption">
                    <strong>{target}</strong>
                    <small>
                      {[oldestAt && `Oldest from ${moment(oldestAt)}`, lastError].filter(Boolean).join(' · ')}
                    </small>
                  </div>
                  <span class={`badge ${waiting === 0 ? 'good' : lastError ? 'bad' : 'warn'}`}>
                    {waiting > 0 ? `${count(waiting)} waiting` : 'Up to date'}
                  </span>
                </li>
              ))}
            </ol>
            <Form class="row" onSubmit={(valueOf) => run(() => replay(valueOf('since')))}>
              <label class="row">
                Send again all events since
                <input name="since" type="datetime-local" max="9999-12-31T23:59" required />
              </label>
              <button aria-disabled={isBusy}>Replay</button>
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
