import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
import { useMe } from '../data/me.js';
import { link, type Query } from '../data/route.js';
import type { Scope } from '../data/types.js';
import { Icon, type IconName } from './icon.js';

export type Tone = 'good' | 'warn' | 'bad';

interface Titled {
  title: string;
  children?: ComponentChildren;
}

export function PageHead({ title, note, children }: Titled & { note?: ComponentChildren }) {
  useEffect(() => void (document.title = `${title} · callreel`), [title]);
  return (
    <header class="page-head">
      <div>
        <h1>{title}</h1>
        <p class="muted">{note}</p>
      </div>
      <div class="row">{children}</div>
    </header>
  );
}

export function Card({ title, aside, children }: Titled & { aside?: ComponentChildren }) {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <div class="muted">{aside}</div>
      </header>
      {children}
    </section>
  );
}

export function Tile(props: { label: string; value: string; note: string; tone?: Tone; href?: string }) {
  return (
    <a class={`tile ${props.tone ?? ''}`} href={props.href}>
      <span>{props.label}</span>
      <strong>{props.value}</strong>
      <small>{props.note}</small>
    </a>
  );
}

/** The head of a table whose rows each have a name and some figures. */
export function FigureHead({ name, figures }: { name: string; figures: string[] }) {
  return (
    <thead>
      <tr>
        <th>{name}</th>
        {figures.map((figure) => (
          <th key={figure} class="figure">
            {figure}
          </th>
        ))}
      </tr>
    </thead>
  );
}

export function Notice({
  tone,
  title,
  children,
  action,
}: Titled & { tone: Tone | 'info'; action?: ComponentChildren }) {
  return (
    <div class={`notice ${tone}`} role={tone === 'good' || tone === 'info' ? 'status' : 'alert'}>
      <Icon name={tone === 'good' ? 'check' : tone === 'info' ? 'info' : 'alert'} />
      <p>
        <strong>{title}</strong> {children}
      </p>
      {action}
    </div>
  );
}

export function Failure({ title, failure }: { title: string; failure?: string }) {
  return failure ? (
    <Notice tone="bad" title={title}>
      {failure}
    </Notice>
  ) : null;
}

export function Empty({ icon, title, children }: Titled & { icon: IconName }) {
  return (
    <div class="empty">
      <Icon name={icon} />
      <strong>{title}</strong>
      <p class="muted">{children}</p>
    </div>
  );
}

export function Lacking({ scope, to }: { scope: Scope; to: string }) {
  const { name, scopes } = useMe();
  return (
    <Empty icon="lock" title={`This token cannot ${to}`}>
      That needs the <b>{scope}</b> scope, and {name} has only {scopes.join(', ')}.
    </Empty>
  );
}

/** What stands in for data that has not come, or above data that could not be refreshed. */
export function Waiting({ data, error, reload }: { data?: unknown; error?: string; reload?: () => void }) {
  if (!error) return data ? null : <div class="skeleton" role="status" aria-label="Loading" />;
  return (
    <Notice
      tone="bad"
      title={data ? 'This may be out of date.' : 'This could not be loaded.'}
      action={reload && <button onClick={reload}>Try again</button>}
    >
      {error}
    </Notice>
  );
}

export function Choice({ label, options }: { label: string; options: [string, href: string, boolean][] }) {
  return (
    <nav class="choice" aria-label={label}>
      {options.map(([text, href, isChosen]) => (
        <a key={text} href={href} aria-current={isChosen}>
          {text}
        </a>
      ))}
    </nav>
  );
}

export function Pages(props: { path: string; query: Query; noun: string; nextCursor?: string | null }) {
  const { path, query, noun, nextCursor } = props;
  return (
    <nav class="row pages" aria-label="Pages" onClick={() => scrollTo(0, 0)}>
      {query.cursor && (
        <a class="button" href={link(path, { ...query, cursor: '' })}>
          Newest {noun}
        </a>
      )}
      {nextCursor && (
        <a class="button" href={link(path, { ...query, cursor: nextCursor })}>
          Older {noun}
        </a>
      )}
    </nav>
  );
}
