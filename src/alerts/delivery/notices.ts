import { HOUR_MS } from '../../lib/time.js';
import type { AlertType } from '../../webhooks/events.js';
import type { Alert, Round } from '../alert.js';

/** The news that an alert has begun, or with `clearedAt` that it is over. */
export interface Notice extends Omit<Alert, 'condition'> {
  condition: Alert['condition'] | 'test';
  raisedAt: number;
  clearedAt: number | null;
}

/** An alert that is raised, or has cleared lately. */
export interface Tracked {
  latest: Notice;
  /** When a round first found it gone. Null while it fires. */
  goneAt: number | null;
  /** How often it has come back after it cleared. */
  relapses: number;
}

/** An alert is raised at once. To clear, it must stay away this long: at first, after one relapse, and after more. */
export const CLEAR_AFTER_MS = [10_000, 600_000, HOUR_MS] as const;
export const FORGET_AFTER_MS = 6 * HOUR_MS;
/** For each channel. */
export const MAX_WAITING = 500;

export const keyOf = ({ condition, subject }: Pick<Notice, 'condition' | 'subject'>) =>
  `${condition} ${subject ?? ''}`;

export const typeOf = ({ clearedAt }: Notice): AlertType =>
  clearedAt === null ? 'alert.raised' : 'alert.cleared';

/** What one round changes, and what people must be told of it. */
export function advance(before: readonly Tracked[], { firing, unknown }: Round, now: number) {
  const absent = new Map(before.map((each) => [keyOf(each.latest), each]));
  const tracked: Tracked[] = [];
  const notices: Notice[] = [];
  const announce = (next: Tracked) => {
    tracked.push(next);
    notices.push(next.latest);
  };

  for (const [key, { condition, subject, title, detail }] of new Map(
    firing.map((each) => [keyOf(each), each]),
  )) {
    const known = absent.get(key);
    absent.delete(key);
    if (known?.latest.clearedAt === null) tracked.push({ ...known, goneAt: null });
    else {
      const latest = { condition, subject, title, detail, raisedAt: now, clearedAt: null };
      announce({ latest, goneAt: null, relapses: known ? known.relapses + 1 : 0 });
    }
  }

  for (const known of absent.values()) {
    const { latest, relapses } = known;
    // The clock may have been set back.
    const goneAt = Math.min(known.goneAt ?? now, now);
    if (latest.clearedAt !== null) {
      if (now - goneAt < FORGET_AFTER_MS) tracked.push(known);
    } else if (unknown.some((condition) => condition === latest.condition)) tracked.push(known);
    else if (now - goneAt < (CLEAR_AFTER_MS[relapses] ?? CLEAR_AFTER_MS[2]))
      tracked.push({ ...known, goneAt });
    else announce({ latest: { ...latest, clearedAt: goneAt }, goneAt, relapses });
  }
  return { tracked, notices };
}

/** At most two notices of an alert wait. A third makes both out of date, and says what the first would have said. */
export function enqueue(waiting: readonly Notice[], notice: Notice): Notice[] {
  const others = waiting.filter((each) => keyOf(each) !== keyOf(notice));
  return [...(waiting.length - others.length < 2 ? waiting : others), notice];
}

/** Puts an alert's notices last, so that one which a server always refuses does not hold up the rest. */
export function postpone(waiting: readonly Notice[], failed: Notice): Notice[] {
  const isSame = (each: Notice) => keyOf(each) === keyOf(failed);
  return [...waiting.filter((each) => !isSame(each)), ...waiting.filter(isSame)];
}
