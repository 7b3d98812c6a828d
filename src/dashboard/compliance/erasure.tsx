import { useState } from 'preact/hooks';
import { plural } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import type { Erased } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Form } from '../parts/form.js';
import { Card, Failure, Notice } from '../parts/layout.js';
import { api } from '../data/api.js';
import { CallIds } from './call-ids.js';

const MAX_REASONS = 5;

export function Erasure() {
  const [typed, setTyped] = useState('');
  const [answer, setAnswer] = useState<Erased & { number: string; dryRun: boolean }>();
  const [isAsking, setAsking] = useState(false);
  const { run, isBusy, failure } = useAction();
  const number = typed.trim();

  async function erase(dryRun: boolean) {
    setAnswer({ ...(await api().erase({ number, dryRun })), number, dryRun });
  }

  function outcome({ erased, held, unfinished, reasons, spellings }: Erased, dryRun: boolean) {
    const calls = plural(erased.length, 'call');
    const left = held.length + unfinished.length;
    const rest = left > 0 && `${plural(left, 'call')} of this number cannot be erased yet.`;
    const canErase = dryRun && erased.length > 0;
    return (
      <>
        {dryRun ? (
          <Notice
            tone={canErase ? 'warn' : 'info'}
            title={canErase ? `${calls} would be erased.` : 'There is nothing to erase.'}
            action={
              canErase && (
                <button class="danger" onClick={() => setAsking(true)}>
                  Erase…
                </button>
              )
            }
          >
            {rest ||
              (!canErase &&
                'A number must be whole. Other spellings of it match only if CALLREEL_COUNTRY is set.')}
          </Notice>
        ) : (
          <Notice tone={rest ? 'warn' : 'good'} title={`Erased ${calls}.`}>
            {rest}
          </Notice>
        )}
        {dryRun && Object.keys(spellings).length > 0 && (
          <p class="muted">
            Found as{' '}
            {Object.entries(spellings)
              .map(([spelling, times]) => `${spelling} (${plural(times, 'call')})`)
              .join(', ')}
            .
          </p>
        )}
        {dryRun && <CallIds summary={`${calls} to erase`} ids={erased} />}
        <CallIds summary={`${plural(held.length, 'call')} under legal hold`} ids={held} />
        <CallIds summary={`${plural(unfinished.length, 'call')} to erase later`} ids={unfinished} />
        {[...new Set(Object.values(reasons))].slice(0, MAX_REASONS).map((reason) => (
          <small key={reason}>{reason}</small>
        ))}
        {isAsking && (
          <Confirm
            title={`Erase ${calls}?`}
            verb="Erase for good"
            work={() => erase(false)}
            onClose={() => setAsking(false)}
          >
            Every call from or to <b>{number}</b> that is finished and not under hold is erased, with its
            recording. This cannot be undone.
          </Confirm>
        )}
      </>
    );
  }

  return (
    <Card title="Erase a number">
      <p class="muted">
        For a person who asks to be forgotten. Nothing is erased until you have seen the preview and
        confirmed.
      </p>
      <Form class="inline" onSubmit={() => run(() => erase(true))}>
        <input
          type="tel"
          aria-label="Number"
          placeholder="A whole phone number"
          required
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
        <button aria-disabled={isBusy}>Preview</button>
      </Form>
      <Failure title="There is no preview." failure={failure} />
      {/* A preview stands only for the number that it was made for. */}
      {answer?.number === number && outcome(answer, answer.dryRun)}
    </Card>
  );
}
