import type { ComponentChildren } from 'preact';
import { day, timeOfDay } from '../data/format.js';
import { callsLink, type Query } from '../data/route.js';
import type { History, Step } from './history.js';

/** One figure of a column: a dot on a line, or a slice of a bar. */
export interface Mark {
  name: string;
  /** The class that colours it. */
  colour: string;
  value: number;
  /** What narrows the column's calls to this figure's. */
  filter: Query;
}

interface Props {
  history: History;
  shape: 'dot' | 'slice';
  /** A list for each step. */
  marks: Mark[][];
  top: number;
  format: (value: number) => string;
  children?: ComponentChildren;
}

const AXIS_LABELS = 4;

/** The first round number from `value` on, whose half is round too. */
export function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return ([2, 4, 6, 8].find((factor) => factor * power >= value) ?? 10) * power;
}

/** The last step is not over, so the first gives the length. */
function labelOf({ since }: Step, [first]: Step[]): string {
  const seconds = first ? (Date.parse(first.until) - Date.parse(first.since)) / 1000 : 0;
  return seconds > 7200 ? day(since) : timeOfDay(since, seconds < 60 ? 'medium' : 'short');
}

/** A chart is one stop for the Tab key, and the arrows move within it. */
function moveFocus(event: KeyboardEvent): void {
  const column = (event.target as Element).closest('.column');
  const next = { ArrowLeft: column?.previousElementSibling, ArrowRight: column?.nextElementSibling }[
    event.key
  ];
  next?.querySelector('a')?.focus();
}

/** Plain links laid out as a chart, so that each figure can be clicked, focused and read aloud. */
export function Chart({ history: { steps, filter }, shape, marks, top, format, children }: Props) {
  const share = (value: number) => `${(100 * value) / top}%`;
  const labelEvery = Math.ceil(steps.length / AXIS_LABELS);
  return (
    <div class="chart">
      <div class="scale" aria-hidden="true">
        {[top, top / 2, 0].map((value) => (
          <span key={value}>{format(value)}</span>
        ))}
      </div>
      <div class="plot" onKeyDown={moveFocus}>
        {children}
        {steps.map((step, index) => {
          const { since, until } = step;
          const own = marks[index] ?? [];
          return (
            <div key={since} class={`column ${index < steps.length / 2 ? 'early' : 'late'}`}>
              <a
                class="whole"
                href={callsLink({ ...filter, since, until })}
                tabIndex={step === steps.at(-1) ? 0 : -1}
              >
                <span class="tip">
                  <strong>{labelOf(step, steps)}</strong>
                  {own.length === 0 && <span class="muted">Nothing to measure</span>}
                  {own.map(({ name, colour, value }) => (
                    <span key={name} class={`key ${colour}`}>
                      {name} <b>{format(value)}</b>
                    </span>
                  ))}
                </span>
              </a>
              {own.map((mark) => (
                <a
                  key={mark.name}
                  class={`${shape} ${mark.colour}`}
                  style={{ [shape === 'dot' ? 'bottom' : 'height']: share(mark.value) }}
                  href={callsLink({ ...filter, since, until, ...mark.filter })}
                  aria-label={`${mark.name}, ${labelOf(step, steps)}: ${format(mark.value)}`}
                  tabIndex={-1}
                />
              ))}
              {index % labelEvery === labelEvery >> 1 && (
                <small aria-hidden="true">{labelOf(step, steps)}</small>
              )}
            </div>
          );
        })}
      </div>
    </div>
  );
}
