import { useState } from 'preact/hooks';
import { plural } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import type { Erased } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Form } from '../parts/form.js';
import { Card, Failure, Notice } from '../parts/layout.js';
import { api } from '../data/api.js';
import { CallList } from './call-list.js';

const MAX_REASONS = 5;
/** As many as one request may include. */
const MAX_POSSIBLE = 100;

type Answer = Erased & { number: string; dryRun: boolean };
type Question = Erased & { number: string; include: string[] };

export function Erasure() {
  const [typed, setTyped] = useState('');
  const [answer, setAnswer] = useState<Answer>();
  const [chosen, setChosen] = useState<string[]>([]);
  const [confirming, setConfirming] = useState<Question>();
  const { run, isBusy, failure } = useAction();
  const number = typed.trim();

  function show(next: Answer) {
    setAnswer(next);
    setChosen([]);
  }

  /** The question is about the calls that are ticked too, and the erasure is refused unless that is still all. */
  async function ask(preview: Answer) {
    const isAsShown = preview.dryRun && chosen.length === 0;
    const asked = isAsShown ? preview : await api().erase({ number, dryRun: true, include: chosen });
    setConfirming({ ...asked, number, include: chosen });
  }

  async function erase({ number, include, matched, fingerprint }: Question) {
    const erased = await api().erase({ number, include, expected: matched, fingerprint });
    show({ ...erased, number, dryRun: false });
  }

  function outcome(shown: Answer) {
    const { erased, held, unfinished, reasons, spellings, dryRun } = shown;
    const canErase = chosen.length > 0 || (dryRun && erased.length + unfinished.length > 0);
    const button = canErase && (
      <button class="danger" aria-disabled={isBusy} onClick={() => run(() => ask(shown))}>
        Erase…
      </button>
    );
    const isClean = shown.complete && erased.length > 0;
    return (
      <>
        {dryRun && shown.warning && <Notice tone="bad" title={shown.warning} />}
        <Notice
          tone={shown.complete && !isClean ? 'info' : isClean && !dryRun ? 'good' : 'warn'}
          title={titleOf(shown)}
          action={button}
        >
          {remarksOn(shown)}
        </Notice>
        {dryRun && Object.keys(spellings).length > 0 && (
          <p class="muted">
            Found as{' '}
            {Object.entries(spellings)
              .map(([spelling, times]) => `${spelling} (${plural(times, 'call')})`)
              .join(', ')}
            .
          </p>
        )}
        <Possible answer={shown} chosen={chosen} onChange={setChosen} />
        {dryRun && <CallList summary={`${plural(erased.length, 'call')} to erase`} ids={erased} />}
        <CallList summary={`${plural(held.length, 'call')} under legal hold`} ids={held} />
        <CallList summary={`${plural(unfinished.length, 'call')} to erase later`} ids={unfinished} />
        {[...new Set(Object.values(reasons))].slice(0, MAX_REASONS).map((reason) => (
          <small key={reason}>{reason}</small>
        ))}
      </>
    );
  }

  return (
    <Card title="Erase a number">
      <p class="muted">
        For a person who asks to be forgotten. Nothing is erased until you have seen the preview and
        confirmed.
      </p>
      <Form
        class="inline"
        onSubmit={() =>
          run(async () => show({ ...(await api().erase({ number, dryRun: true })), number, dryRun: true }))
        }
      >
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
      {answer?.number === number && outcome(answer)}
      {confirming && (
        <Confirm
          title={`Erase ${plural(confirming.matched - confirming.held.length, 'call')}?`}
          verb="Erase for good"
          work={() => erase(confirming)}
          onClose={() => setConfirming(undefined)}
        >
          <p>
            {confirming.warning} These calls of <b>{confirming.number}</b> are erased, with their recordings.
            This cannot be undone.
          </p>
          <CallList summary="The calls" ids={[...confirming.erased, ...confirming.unfinished]} />
        </Confirm>
      )}
    </Card>
  );
}

function titleOf({ erased, complete, dryRun }: Answer): string {
  const calls = plural(erased.length, 'call');
  if (complete && erased.length === 0) return 'No call has this number.';
  if (dryRun) return erased.length > 0 ? `${calls} would be erased.` : 'No call would be erased at once.';
  return complete ? `Erased ${calls}.` : `Erased ${calls}, and some are left.`;
}

function remarksOn({ held, unfinished, possible, dryRun }: Answer): string {
  const remark = (ids: string[], text: string) =>
    ids.length > 0 ? `${plural(ids.length, 'call')} ${text}` : [];
  return [
    remark(possible, "may be this person's. Look at each, and tick those that are."),
    remark(
      unfinished,
      `${dryRun ? 'would' : 'will'} be erased as soon as possible, without another request.`,
    ),
    remark(held, 'cannot be erased while under hold.'),
  ]
    .flat()
    .join(' ');
}

function Possible(props: { answer: Erased; chosen: string[]; onChange: (ids: string[]) => void }) {
  const { answer, chosen, onChange } = props;
  const box = (id: string) => (
    <label>
      <input
        type="checkbox"
        checked={chosen.includes(id)}
        disabled={chosen.length === MAX_POSSIBLE && !chosen.includes(id)}
        onChange={({ currentTarget }) =>
          onChange(currentTarget.checked ? [...chosen, id] : chosen.filter((each) => each !== id))
        }
      />{' '}
      {answer.possibleAs[id]}
    </label>
  );
  return (
    <CallList summary={plural(answer.possible.length, 'possible call')} ids={answer.possible} aside={box} />
  );
}
