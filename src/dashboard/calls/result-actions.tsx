import { useState } from 'preact/hooks';
import { api, explain, save } from '../data/api.js';
import { plural } from '../data/format.js';
import { useCan } from '../data/me.js';
import type { Query } from '../data/route.js';
import type { Holds, Outcome } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Icon } from '../parts/icon.js';
import { ReleaseAll } from '../parts/release-all.js';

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
  const [toHold, askToHold] = useState<Holds>();
  const [reason, setReason] = useState('');
  const matching = toHold ? toHold.placed + toHold.alreadyHeld : 0;
  const { matter, ...others } = filter;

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
    const holds = await api().holdAll(filter, { reason: reason.trim() || undefined, expected: matching });
    const already =
      holds.alreadyHeld > 0 &&
      `${plural(holds.alreadyHeld, 'call')} had ${reason.trim() ? 'this' : 'a'} hold already.`;
    onOutcome({
      tone: holds.pendingRemoval ? 'warn' : 'good',
      title: `Placed a legal hold on ${plural(holds.placed, 'call')}.`,
      children: [already, tooLate(holds)].filter(Boolean).join(' '),
    });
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
          askToHold(await api().holdAll(filter, { dryRun: true })),
        )}
      {canHold && matter && (
        <ReleaseAll
          matter={matter}
          filter={others}
          isEmpty={isEmpty}
          onOutcome={onOutcome}
          onChange={onChange}
        />
      )}
      {toHold && (
        <Confirm
          title={`Place a legal hold on ${plural(matching, 'call')}?`}
          verb="Place holds"
          work={hold}
          onClose={() => askToHold(undefined)}
        >
          Until its holds are released, a call cannot be redacted, deleted or erased. {tooLate(toHold)}{' '}
          {toHold.alreadyHeld > 0 &&
            `Name the matter, or ${plural(toHold.alreadyHeld, 'held call')} will get no further hold. `}
          <input
            aria-label="Reason for the holds"
            placeholder="Matter, such as a case number"
            maxLength={500}
            value={reason}
            onInput={(event) => setReason(event.currentTarget.value)}
          />
        </Confirm>
      )}
    </div>
  );
}

const tooLate = ({ pendingRemoval }: Holds) =>
  pendingRemoval &&
  `A hold does not save the audio of ${plural(pendingRemoval.length, 'call')} that was deleted or redacted earlier, and is still being removed.`;
