import { useLayoutEffect, useState } from 'preact/hooks';
import { labelOf } from '../data/labels.js';
import { boundInWords, fromFields, isBound, toFields } from '../data/period.js';
import { link, type Query } from '../data/route.js';
import { DateField } from './date-field.js';
import { Icon } from './icon.js';

interface Field {
  options?: Record<string, string>;
  example?: string;
}

/** The page at `path` is searched by one box, with the other fields and a period behind a button. */
export interface Search {
  path: string;
  main: Field & { name: string };
  fields: Record<string, Field>;
}

const BOUNDS = ['since', 'until'] as const;

const periodOf = ({ since, until }: Query) => ({
  since: toFields('since', since),
  until: toFields('until', until),
});

const valueInWords = (name: string, value = '', field?: Field) =>
  isBound(name) ? boundInWords(name, value) : (field?.options?.[value] ?? value);

export const searchInWords = (query: Query) =>
  Object.entries(query)
    .map(([name, value]) => `${labelOf(name)}: ${valueInWords(name, value, YES_OR_NO)}`)
    .join(' · ');

export const YES_OR_NO: Field = { options: { true: 'Yes', false: 'No' } };

function Input({ field, value, onInput }: { field: Field; value: string; onInput: (value: string) => void }) {
  if (!field.options) {
    return (
      <input value={value} placeholder={field.example} onInput={(e) => onInput(e.currentTarget.value)} />
    );
  }
  return (
    <select value={value} onChange={(event) => onInput(event.currentTarget.value)}>
      <option value="">Any</option>
      {Object.entries(field.options).map(([option, text]) => (
        <option key={option} value={option}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function Filters({
  path,
  main,
  fields,
  query,
  onRepeat,
}: Search & { query: Query; onRepeat: () => void }) {
  const [draft, setDraft] = useState(query);
  const [period, setPeriod] = useState(periodOf(query));
  const [isOpen, setOpen] = useState(false);
  useLayoutEffect(() => {
    setDraft(query);
    setPeriod(periodOf(query));
  }, [link(path, query)]);
  const type = (name: string, value: string) => setDraft((last) => ({ ...last, [name]: value }));

  function search(event: Event) {
    event.preventDefault();
    const next = Object.fromEntries(Object.entries(draft).map(([name, value = '']) => [name, value.trim()]));
    for (const bound of BOUNDS) {
      // A time that came in a link may be more exact than its field.
      const isEdited = String(period[bound]) !== String(periodOf(query)[bound]);
      if (isEdited) next[bound] = fromFields(bound, period[bound]);
    }
    const address = link(path, next);
    if (address === link(path, query)) onRepeat();
    else location.hash = address;
  }

  return (
    <form class="filters" role="search" onSubmit={search}>
      <div class="search">
        <Icon name="search" />
        <input
          type="search"
          aria-label={labelOf(main.name)}
          placeholder={main.example}
          value={draft[main.name] ?? ''}
          onInput={(event) => type(main.name, event.currentTarget.value)}
        />
        {/* Out of sight, a half-typed date would count as none. */}
        <button
          type="button"
          aria-expanded={isOpen}
          onClick={({ currentTarget: { form } }) => form?.reportValidity() && setOpen(!isOpen)}
        >
          <Icon name="filter" /> Filters
        </button>
        <button class="primary">Search</button>
      </div>
      {isOpen && (
        <div class="card fields">
          {BOUNDS.map((bound) => (
            <DateField
              key={bound}
              label={labelOf(bound)}
              value={period[bound]}
              onInput={(value) => setPeriod((last) => ({ ...last, [bound]: value }))}
            />
          ))}
          {Object.entries(fields).map(([name, field]) => (
            <label key={name} class="field">
              <span>{labelOf(name)}</span>
              <Input field={field} value={draft[name] ?? ''} onInput={(value) => type(name, value)} />
            </label>
          ))}
        </div>
      )}
      {Object.keys(query).length > 0 && (
        <div class="row">
          {Object.entries(query).map(([name, value]) => (
            <a key={name} class="chip" href={link(path, { ...query, [name]: '' })} title="Remove this filter">
              <span class="muted">{labelOf(name)}</span> {valueInWords(name, value, fields[name])}{' '}
              <Icon name="close" />
            </a>
          ))}
          <a href={link(path, {})}>Clear all</a>
        </div>
      )}
    </form>
  );
}
