import { useState } from 'preact/hooks';
import { api, save } from '../data/api.js';
import { explain } from '../data/explain.js';
import { plural } from '../data/format.js';
import { useCan } from '../data/me.js';
import type { Query } from '../data/route.js';
import type { Holds, Outcome } from '../data/types.js';
import { countLeftOut } from '../data/zip-index.js';
import { Confirm, usePreview } from '../parts/confirm.js';
import { searchInWords } from '../parts/filters.js';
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
  const { preview: toHold, open, close } = usePreview<Holds>();
  const matching = toHold ? toHold.placed + toHold.alreadyHeld : 0;
  const { matter, ...others } = filter;

  function button(text: string, icon: 'download' | 'lock', failed: string, work: () => Promise<unknown>) {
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

  async function download() {
    const leftOut = await countLeftOut(await save(api().zip(filter), 'recordings.zip'));
    if (leftOut === 0) return;
    onOutcome({
      tone: 'warn',
      title: `The ZIP lacks ${plural(leftOut, 'recording')}.`,
      children: 'Its index.csv says which, and why.',
    });
  }

  async function hold(reason: string) {
    const confirmed = { expected: matching, fingerprint: toHold?.fingerprint };
    const holds = await api().holdAll(filter, { reason: reason || undefined, ...confirmed });
    const already =
      holds.alreadyHeld > 0 &&
      `${plural(holds.alreadyHeld, 'call')} had ${reason ? 'this' : 'a'} hold already.`;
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
      {canListen && button('Download ZIP', 'download', 'The download failed.', download)}
      {canHold &&
        Object.keys(filter).length > 0 &&
        button('Hold all…', 'lock', 'No hold was placed.', () =>
          open(api().holdAll(filter, { dryRun: true })),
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
          field={{ label: 'Reason for the holds', placeholder: 'Matter, such as a case number' }}
          onClose={close}
        >
          <p class="muted">{searchInWords(filter)}</p>
          Until its holds are released, a call cannot be redacted, deleted or erased. {tooLate(toHold)}{' '}
          {toHold.alreadyHeld > 0 &&
            `Name the matter, or ${plural(toHold.alreadyHeld, 'held call')} will get no further hold. `}
        </Confirm>
      )}
    </div>
  );
}

const tooLate = ({ pendingRemoval }: Holds) =>
  pendingRemoval &&
  `A hold does not save the audio of ${plural(pendingRemoval.length, 'call')} that was deleted or redacted earlier, and is still being removed.`;
