import { useState } from 'preact/hooks';
import { api, explain, save } from '../data/api.js';
import { plural } from '../data/format.js';
import { useCan } from '../data/me.js';
import type { Query } from '../data/route.js';
import { Confirm } from '../parts/confirm.js';
import { Icon } from '../parts/icon.js';

export interface Outcome {
  tone: 'good' | 'bad';
  title: string;
  children?: string;
}

interface Props {
  filter: Query;
  isEmpty: boolean;
  onChange: () => void;
  onOutcome: (outcome?: Outcome) => void;
}

/** What can be done to all the calls of a search, and not only to those on the page. */
export function ResultActions({ filter, isEmpty, onChange, onOutcome }: Props) {
  const [canListen, canHold] = [useCan('listen'), useCan('admin')];
  const [busy, setBusy] = useState('');
  const [toHold, askToHold] = useState<number>();
  const [reason, setReason] = useState('');

  function button(text: string, icon: 'download' | 'lock', failed: string, work: () => Promise<void>) {
    function run() {
      setBusy(text);
      onOutcome();
      work()
        .catch((error: unknown) => onOutcome({ tone: 'bad', title: failed, children: explain(error) }))
        .finally(() => setBusy(''));
    }
    return (
      <button disabled={isEmpty || Boolean(busy)} aria-busy={busy === text} onClick={run}>
        <Icon name={icon} /> {busy === text ? 'Working…' : text}
      </button>
    );
  }

  async function hold() {
    const { placed } = await api().holdAll(filter, { reason: reason.trim() || undefined });
    onOutcome({ tone: 'good', title: `Placed a legal hold on ${plural(placed, 'call')}.` });
    onChange();
  }

  return (
    <div class="row">
      {button('Export CSV', 'download', 'The export failed.', () => save(api().csv(filter), 'calls.csv'))}
      {canListen &&
        button('Download ZIP', 'download', 'The download failed.', () =>
          save(api().zip(filter), 'recordings.zip'),
        )}
      {canHold &&
        Object.keys(filter).length > 0 &&
        button('Hold all…', 'lock', 'No hold was placed.', async () =>
          askToHold((await api().holdAll(filter, { dryRun: true })).placed),
        )}
      {toHold !== undefined && (
        <Confirm
          title={`Place a legal hold on ${plural(toHold, 'call')}?`}
          verb="Place holds"
          work={hold}
          onClose={() => askToHold(undefined)}
        >
          Until each hold is released, its call cannot be redacted, deleted or erased.{' '}
          <input
            aria-label="Reason for the holds"
            placeholder="Reason, if any"
            maxLength={500}
            onInput={(event) => setReason(event.currentTarget.value)}
          />
        </Confirm>
      )}
    </div>
  );
}
