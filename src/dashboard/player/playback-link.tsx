import { useRef, useState } from 'preact/hooks';
import { timeOfDay } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import type { Link } from '../data/types.js';
import { Form } from '../parts/form.js';
import { Failure } from '../parts/layout.js';
import { api } from '../data/api.js';

export function PlaybackLink({ id }: { id: string }) {
  const field = useRef<HTMLInputElement>(null);
  const [link, setLink] = useState<Link>();
  const [outcome, setOutcome] = useState('');
  const { run, isBusy, failure } = useAction();

  async function make(seconds: number) {
    setLink(await api().link(id, { seconds }));
    setOutcome('');
  }

  async function copy() {
    field.current?.select();
    try {
      await navigator.clipboard.writeText(field.current?.value ?? '');
      setOutcome('Copied.');
    } catch {
      // A page on plain HTTP has no clipboard.
      setOutcome('It is selected: copy it from the field.');
    }
  }

  return (
    <div class="panel">
      <Form class="row" onSubmit={(valueOf) => run(() => make(Number(valueOf('seconds'))))}>
        <label class="row">
          Anyone with the link can listen for
          <select name="seconds">
            {[5, 15, 60].map((minutes) => (
              <option key={minutes} value={minutes * 60}>
                {minutes} minutes
              </option>
            ))}
          </select>
        </label>
        <button aria-disabled={isBusy}>Make a link</button>
      </Form>
      <Failure title="No link was made." failure={failure} />
      {link && (
        <>
          <div class="inline">
            {/* The dot keeps the folder at which a proxy has mounted callreel. */}
            <input
              ref={field}
              readOnly
              aria-label="Playback link"
              value={new URL(`.${link.url}`, location.href).href}
            />
            <button onClick={() => void copy()}>Copy</button>
          </div>
          <small role="status">
            It works until {timeOfDay(link.expiresAt)}. {outcome}
          </small>
        </>
      )}
    </div>
  );
}
