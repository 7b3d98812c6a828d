import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { link } from '../data/route.js';

const SHOWN = 50;
const FIND_FROM = 10;

export const REFRESH_MS = 5000;

export interface Holder {
  key: string;
  name: string;
  lines: string[];
  badge?: ComponentChildren;
  action?: ComponentChildren;
  isOver?: boolean;
}

/** Sessions, people or tokens. There may be thousands, so the rest are found by name. */
export function Holders({ noun, all }: { noun: string; all: Holder[] }) {
  const [wanted, setWanted] = useState('');
  const found = all.filter(({ name }) => name.toLowerCase().includes(wanted.trim().toLowerCase()));
  return (
    <>
      {(all.length > FIND_FROM || wanted) && (
        <input
          type="search"
          aria-label={`Find ${noun} by name`}
          placeholder="Find by name"
          onInput={(event) => setWanted(event.currentTarget.value)}
        />
      )}
      <ul class="holders">
        {found.slice(0, SHOWN).map(({ key, name, lines, badge, action, isOver }) => (
          <li key={key} class={isOver ? 'over' : undefined}>
            <div>
              <div class="row">
                <a href={link('compliance/audit', { actor: name })} title="Their audit entries">
                  {name}
                </a>
                {badge}
              </div>
              {lines.map((line) => (
                <small key={line} class="muted">
                  {line}
                </small>
              ))}
            </div>
            {action}
          </li>
        ))}
      </ul>
      {found.length === 0 && <p class="muted">There are no {wanted ? `such ${noun}` : noun}.</p>}
      {found.length > SHOWN && (
        <p class="muted">
          These are the first {SHOWN} of {found.length} {noun}.
        </p>
      )}
    </>
  );
}
