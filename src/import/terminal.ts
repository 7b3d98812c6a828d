import type { Discovery } from './discover.js';

const BAR_WIDTH = 30;
const ERASE_LINE = '\r\x1b[K';

/** File names often come from caller ID, so they must not be able to drive the terminal. */
export function print(stream: NodeJS.WriteStream, line: string): void {
  const escaped = line.replace(
    /\p{Cc}/gu,
    (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  eraseBar();
  stream.write(`${escaped}\n`);
}

export function printLeftOut({ ignored, errors }: Discovery): void {
  for (const { path, reason } of ignored) print(process.stderr, `ignored ${path}: ${reason}`);
  for (const error of errors) print(process.stderr, error);
}

export function drawBar(done: number, total: number, unit: string): void {
  if (!process.stderr.isTTY || total === 0) return;
  const bar = '#'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '-');
  process.stderr.write(`${ERASE_LINE}[${bar}] ${done}/${total} ${unit}`);
}

export function eraseBar(): void {
  if (process.stderr.isTTY) process.stderr.write(ERASE_LINE);
}

/** Such as "2 merged, 1 failed". */
export const totalsOf = <Status extends string>(
  counts: Record<Status, number>,
  wording: Record<Status, string>,
) =>
  (Object.keys(counts) as Status[])
    .flatMap((status) => (counts[status] > 0 ? `${counts[status]} ${wording[status]}` : []))
    .join(', ') || 'no calls found';
