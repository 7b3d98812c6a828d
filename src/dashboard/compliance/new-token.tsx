import { useRef, useState } from 'preact/hooks';
import { DAY_MS, HOUR_MS } from '../../lib/time.js';
import { api, now } from '../data/api.js';
import { sentence } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import { can, useMe } from '../data/me.js';
import type { Scope } from '../data/types.js';
import { Copyable } from '../parts/copyable.js';
import { Form } from '../parts/form.js';
import { Failure, Notice } from '../parts/layout.js';

const SCOPES: [Scope, string][] = [
  ['control', 'pause, resume and stop'],
  ['read', 'see calls and figures'],
  ['listen', 'play and download'],
  ['audit', 'read the audit log'],
  ['tag', 'set and remove tags and attributes'],
  ['admin', 'delete, hold, and manage access'],
];
const LIMITS = ['agents', 'queues', 'tags'] as const;
const UNITS = { days: DAY_MS, hours: HOUR_MS, minutes: 60_000 };

export function NewToken({ onCreated }: { onCreated: () => void }) {
  const me = useMe();
  const [isOpen, setOpen] = useState(false);
  const [created, setCreated] = useState<{ name: string; token: string }>();
  const boxes = useRef<HTMLFieldSetElement>(null);
  const { run, isBusy, failure } = useAction();

  async function create(valueOf: (name: string) => string) {
    const name = valueOf('name');
    const ticked = Array.from(boxes.current?.querySelectorAll<HTMLInputElement>(':checked') ?? []);
    // A limit of only commas goes as an empty list, which the server refuses: it must not mean all calls.
    const [agents, queues, tags] = LIMITS.map((kind) =>
      valueOf(kind) ? (valueOf(kind).match(/[^\s,]+/g) ?? []) : undefined,
    );
    const lastsMs = Number(valueOf('lasts')) * Number(valueOf('unit'));
    const expiresAt = lastsMs ? new Date(now() + lastsMs).toISOString() : undefined;
    const scopes = ticked.map(({ value }) => value as Scope);
    setCreated({ name, ...(await api().createToken({ name, scopes, agents, queues, tags, expiresAt })) });
    setOpen(false);
    onCreated();
  }

  if (created)
    return (
      <div class="panel">
        <Notice tone="good" title={`The token ${created.name} was created.`}>
          Copy it now, because it cannot be shown again.
        </Notice>
        <Copyable label="New token" value={created.token} />
        <div class="row">
          <button onClick={() => setCreated(undefined)}>Done</button>
        </div>
      </div>
    );
  if (!isOpen)
    return (
      <div class="row">
        <button onClick={() => setOpen(true)}>New token…</button>
      </div>
    );
  return (
    <Form class="panel new-token" label="New token" onSubmit={(valueOf) => run(() => create(valueOf))}>
      <label class="field">
        Name
        <input name="name" required pattern="\s*[\w.\-]{1,64}\s*" title="Up to 64 of A-Z a-z 0-9 _ . -" />
      </label>
      <fieldset ref={boxes}>
        <legend>Scopes</legend>
        {SCOPES.filter(([scope]) => can(me, scope)).map(([scope, text]) => (
          <label key={scope}>
            <input type="checkbox" value={scope} /> {scope} <span class="muted">{text}</span>
          </label>
        ))}
      </fieldset>
      <fieldset>
        <legend>Only the calls that match any of these lists, or all calls if they are empty</legend>
        {LIMITS.map((kind) => (
          <label key={kind} class="field">
            {sentence(kind)} <input name={kind} />
          </label>
        ))}
      </fieldset>
      <div class="row">
        <label class="row">
          Expires after <input name="lasts" type="number" min="1" max="99999" placeholder="never" />
        </label>
        <select name="unit" aria-label="Unit">
          {Object.entries(UNITS).map(([unit, ms]) => (
            <option key={unit} value={ms}>
              {unit}
            </option>
          ))}
        </select>
      </div>
      <Failure title="This was not confirmed." failure={failure} />
      <div class="row">
        <button class="primary" aria-disabled={isBusy}>
          Create token
        </button>
        <button type="button" disabled={isBusy} onClick={() => setOpen(false)}>
          Cancel
        </button>
      </div>
    </Form>
  );
}
