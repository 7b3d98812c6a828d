import { useState } from 'preact/hooks';
import { timeOfDay } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import type { Link } from '../data/types.js';
import { Copyable } from '../parts/copyable.js';
import { Form } from '../parts/form.js';
import { Failure } from '../parts/layout.js';
import { api } from '../data/api.js';

export function PlaybackLink({ id }: { id: string }) {
  const [link, setLink] = useState<Link>();
  const { run, isBusy, failure } = useAction();

  const make = async (seconds: number) => setLink(await api().link(id, { seconds }));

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
        <Copyable
          key={link.url}
          label="Playback link"
          // The dot keeps the folder at which a proxy has mounted callreel.
          value={new URL(`.${link.url}`, location.href).href}
          note={`It works until ${timeOfDay(link.expiresAt)}.`}
        />
      )}
    </div>
  );
}
