import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useAction, useEvent } from '../data/hooks.js';
import { Failure } from './layout.js';

interface Props {
  title: string;
  /** The text of the button that does it. */
  verb: string;
  children: ComponentChildren;
  /** The facts that the question rests on, if the server is not told to check them. */
  basis?: unknown;
  /** The dialog's own text field, which begins empty. `work` gets its text. */
  field?: { label: string; placeholder: string };
  work: (typed: string) => Promise<unknown>;
  onClose: () => void;
}

/**
 * Asks before what cannot be undone. It keeps the words and the work that it opened with, and closes when the
 * address or the basis changes. Cancel comes first, so that a second Enter does no harm.
 */
export function Confirm(props: Props) {
  useEvent('hashchange');
  const situation = JSON.stringify([location.hash, props.basis]);
  const [opened] = useState({ ...props, situation });
  const { title, verb, children, field, work } = opened;
  const isOutdated = situation !== opened.situation;

  const dialog = useRef<HTMLDialogElement>(null);
  const input = useRef<HTMLInputElement>(null);
  const { run, isBusy, failure } = useAction();
  const close = () => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  // Work that has begun stays in view, so that its failure is seen.
  useLayoutEffect(() => {
    if (isOutdated && !isBusy) close();
  }, [situation]);

  function confirm({ detail: clicks }: MouseEvent) {
    // The second half of the double click that opened the dialog may land here.
    if (clicks < 2) run(() => work(input.current?.value.trim() ?? '').then(close));
  }

  return (
    <dialog
      ref={dialog}
      class="card"
      aria-label={title}
      onClose={props.onClose}
      onCancel={(event) => isBusy && event.preventDefault()}
    >
      <h2>{title}</h2>
      <div class="question">{children}</div>
      {field && (
        <input ref={input} aria-label={field.label} placeholder={field.placeholder} maxLength={500} />
      )}
      <Failure title="This was not confirmed." failure={failure} />
      <div class="row end">
        <button disabled={isBusy} onClick={close}>
          Cancel
        </button>
        <button class="primary danger" disabled={isOutdated} aria-disabled={isBusy} onClick={confirm}>
          {isBusy ? 'Working…' : verb}
        </button>
      </div>
    </dialog>
  );
}

/** The preview that a dialog is to ask about. One that arrives after the person has moved on is dropped. */
export function usePreview<Preview>() {
  const [preview, setPreview] = useState<Preview>();
  async function open(load: Promise<Preview>) {
    const address = location.hash;
    const loaded = await load;
    if (location.hash === address) setPreview(loaded);
  }
  return { preview, open, close: () => setPreview(undefined) };
}
