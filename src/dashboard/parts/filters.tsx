import { useLayoutEffect, useState } from 'preact/hooks';
import { moment, sentence } from '../data/format.js';
import { link, type Query } from '../data/route.js';
import { Icon } from './icon.js';

interface Field {
  label: string;
  options?: Record<string, string>;
  example?: string;
  isTime?: boolean;
}

/** The page at `path` is searched by one box, with the other fields behind a button. */
export interface Search {
  path: string;
  main: Field & { name: string };
  fields: Record<string, Field>;
}

export const PERIOD = { since: { label: 'From', isTime: true }, until: { label: 'Before', isTime: true } };

/** A date field wants the local time, with no zone. */
function toLocal(iso: string): string {
  const at = new Date(iso);
  return isNaN(+at) ? '' : new Date(+at - at.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

function Input({ field, value, onInput }: { field: Field; value: string; onInput: (value: string) => void }) {
  if (field.options) {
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
  if (!field.isTime) {
    return (
      <input value={value} placeholder={field.example} onInput={(e) => onInput(e.currentTarget.value)} />
    );
  }
  return (
    <input
      type="datetime-local"
      step="1"
      max="9999-12-31T23:59"
      value={toLocal(value)}
      onBlur={({ currentTarget: { value } }) => onInput(value && new Date(value).toISOString())}
      onKeyDown={({ key, currentTarget: { value } }) => {
        if (key === 'Enter') onInput(value && new Date(value).toISOString());
      }}
    />
  );
}

function Chip({ path, query, name, field }: { path: string; query: Query; name: string; field?: Field }) {
  const value = query[name] ?? '';
  const text = field?.isTime && toLocal(value) ? moment(value) : (field?.options?.[value] ?? value);
  return (
    <a class="chip" href={link(path, { ...query, [name]: '' })} title="Remove this filter">
      <span class="muted">{field?.label ?? sentence(name)}</span> {text} <Icon name="close" />
    </a>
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
  const [isOpen, setOpen] = useState(false);
  useLayoutEffect(() => setDraft(query), [link(path, query)]);

  function search(event: Event) {
    event.preventDefault();
    const trimmed = Object.entries(draft).map(([name, value = '']) => [name, value.trim()] as const);
    const address = link(path, Object.fromEntries(trimmed));
    if (address === link(path, query)) onRepeat();
    else location.hash = address;
  }

  return (
    <form class="filters" role="search" onSubmit={search}>
      <div class="search">
        <Icon name="search" />
        <input
          type="search"
          aria-label={main.label}
          placeholder={main.example}
          value={draft[main.name] ?? ''}
          onInput={(event) => setDraft({ ...draft, [main.name]: event.currentTarget.value })}
        />
        <button type="button" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <Icon name="filter" /> Filters
        </button>
        <button class="primary">Search</button>
      </div>
      {isOpen && (
        <div class="card fields">
          {Object.entries(fields).map(([name, field]) => (
            <label key={name} class="field">
              <span>{field.label}</span>
              <Input
                field={field}
                value={draft[name] ?? ''}
                onInput={(value) => setDraft((last) => ({ ...last, [name]: value }))}
              />
            </label>
          ))}
        </div>
      )}
      {Object.keys(query).length > 0 && (
        <div class="row">
          {Object.keys(query).map((name) => (
            <Chip key={name} {...{ path, query, name }} field={name === main.name ? main : fields[name]} />
          ))}
          <a href={link(path, {})}>Clear all</a>
        </div>
      )}
    </form>
  );
}
