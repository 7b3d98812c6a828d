import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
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

export function Notice({
  tone,
  title,
  children,
  action,
}: Titled & { tone: Tone; action?: ComponentChildren }) {
  return (
    <div class={`notice ${tone}`} role={tone === 'good' ? 'status' : 'alert'}>
      <Icon name={tone === 'good' ? 'check' : 'alert'} />
      <p>
        <strong>{title}</strong> {children}
      </p>
      {action}
    </div>
  );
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
