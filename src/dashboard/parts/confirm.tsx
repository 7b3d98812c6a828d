import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../data/hooks.js';
import { Failure } from './layout.js';

interface Props {
  title: string;
  /** The text of the button that does it. */
  verb: string;
  children: ComponentChildren;
  work: () => Promise<unknown>;
  onClose: () => void;
}

/** Asks before what cannot be undone. Cancel comes first, so that a second Enter does no harm. */
export function Confirm({ title, verb, children, work, onClose }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  const { run, isBusy, failure } = useAction();
  const close = () => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  return (
    <dialog
      ref={dialog}
      class="card"
      aria-label={title}
      onClose={onClose}
      onCancel={(event) => isBusy && event.preventDefault()}
    >
      <h2>{title}</h2>
      <p>{children}</p>
      <Failure title="This was not confirmed." failure={failure} />
      <div class="row end">
        <button disabled={isBusy} onClick={close}>
          Cancel
        </button>
        <button class="primary danger" aria-disabled={isBusy} onClick={() => run(() => work().then(close))}>
          {isBusy ? 'Working…' : verb}
        </button>
      </div>
    </dialog>
  );
}
