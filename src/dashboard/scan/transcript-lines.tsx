import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { TranscriptSegment } from '../../calls/model/scan.js';
import { clock } from '../data/format.js';
import { partsOf } from './matches.js';

/** A seek may land just short of the line that was chosen. */
const SLACK_MS = 30;
const STEPS: Partial<Record<string, number>> = { ArrowUp: -1, ArrowDown: 1 };

interface Props {
  segments: TranscriptSegment[];
  names: Record<TranscriptSegment['side'], string>;
  /** The words that were searched for. */
  said?: string;
  atMs: number;
  onPlay: (fromMs: number) => void;
  /** What stands beside the button above the lines. */
  children: ComponentChildren;
}

/** Keeps the current line in view, until the person scrolls away from it. It scrolls only its own box. */
function useFollowing(current: number) {
  const box = useRef<HTMLOListElement>(null);
  const [isFollowing, setFollowing] = useState(true);
  const lineAt = (index: number) => box.current?.children[index] as HTMLElement | undefined;

  function isInView(line: HTMLElement | undefined) {
    if (!line || !box.current) return true;
    const top = line.offsetTop - box.current.scrollTop;
    return (
      top >= 0 &&
      top + Math.min(line.offsetHeight, box.current.clientHeight / 2) <= box.current.clientHeight + 1
    );
  }

  function show(line: HTMLElement | null | undefined) {
    if (line && !isInView(line)) box.current?.scrollTo(0, line.offsetTop - box.current.clientHeight / 4);
  }

  useLayoutEffect(() => {
    if (isFollowing) show(lineAt(current));
  }, [current, isFollowing]);

  return {
    box,
    lineAt,
    show,
    isFollowing,
    follow: () => setFollowing(true),
    onScroll: () => setFollowing(isInView(lineAt(current))),
  };
}

export function Lines({ segments, names, said = '', atMs, onPlay, children }: Props) {
  const current = segments.findLastIndex(({ fromMs }) => fromMs <= atMs + SLACK_MS);
  const { box, lineAt, show, isFollowing, follow, onScroll } = useFollowing(current);
  useLayoutEffect(() => show(box.current?.querySelector<HTMLElement>('li:has(mark)')), [said]);

  // Only one line is a stop for the Tab key, and the arrows reach the others.
  const line = ({ side, fromMs, text }: TranscriptSegment, index: number, isTabStop = false) => (
    <li key={index} class={side} data-index={index} aria-current={isTabStop && index === current}>
      <button class="plain" tabIndex={isTabStop ? 0 : -1} title="Play from here">
        {clock(fromMs)}
      </button>
      <b dir="auto">{names[side]}</b>
      <span dir="auto">
        {partsOf(text, said).map(([part, isMatch], place) =>
          isMatch ? <mark key={place}>{part}</mark> : part,
        )}
      </span>
    </li>
  );
  // An hour has over a thousand lines, and the player renders several times a second. Preact skips what it has seen.
  const plain = useMemo(() => segments.map((each, index) => line(each, index)), [segments, names, said]);
  const lines = useMemo(() => {
    const index = Math.max(0, current);
    return segments[index] ? plain.with(index, line(segments[index], index, true)) : plain;
  }, [plain, current]);

  const indexOf = ({ target }: Event) => Number((target as Element).closest('li')?.dataset.index);

  function onClick(event: MouseEvent) {
    const segment = segments[indexOf(event)];
    // A drag that selects text ends in a click too, and the box may have scrolled under a second click.
    const isSelecting = !(event.target as Element).closest('button') && getSelection()?.type === 'Range';
    if (!segment || isSelecting || event.detail > 1) return;
    follow();
    onPlay(segment.fromMs);
  }

  function onKeyDown(event: KeyboardEvent) {
    const step = STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    lineAt(indexOf(event) + step)
      ?.querySelector('button')
      ?.focus();
  }

  return (
    <>
      <div class="row">
        {children}
        <button aria-disabled={isFollowing} onClick={follow}>
          Follow the player
        </button>
      </div>
      <ol ref={box} {...{ onScroll, onClick, onKeyDown }}>
        {lines}
      </ol>
    </>
  );
}
