import { api, now } from '../data/api.js';
import { type Query, nonEmpty } from '../data/route.js';
import type { Call, CallStats, Group, StatsReport, Stats } from '../data/types.js';
import { failingOf, type Sample } from './verdict.js';
import type { Trunks } from '../../calls/model/trunks.js';
import { UNIT_MS } from '../../lib/time.js';

const SECOND_MS = 1000;
const MINUTE_MS = 60_000;
const RECENT_MINUTES = 15;
const MAX_LINES = 5;
const FEWEST_STEPS = 6;
/** Twice the usual, since two requests share the server's one thread for reports. */
const DEADLINE_MS = 40_000;

export const RANGES = [
  { id: '5m', name: '5 minutes', steps: 30, step: '10s', refreshMs: 5 * SECOND_MS },
  { id: '1h', name: 'hour', steps: 30, step: '2m', refreshMs: 30 * SECOND_MS },
  { id: '24h', name: '24 hours', steps: 24, step: 'hour', refreshMs: MINUTE_MS },
  { id: '7d', name: '7 days', steps: 7, step: 'day', refreshMs: 5 * MINUTE_MS },
  { id: '30d', name: '30 days', steps: 30, step: 'day', refreshMs: 5 * MINUTE_MS },
] as const;
export type Range = (typeof RANGES)[number];

/** One column of a chart. `totals` is missing where there was no attempt. */
export interface Step {
  since: string;
  until: string;
  totals?: Stats;
  endpoints: Group[];
}

export interface History {
  /** What selects the calls behind all of these figures. */
  filter: Query;
  totals: Stats;
  endpoints: Group[];
  /** The last minutes of a range that is longer. */
  recent?: Sample;
  /** Each has the busiest first, without the attempts that belong to none. */
  countries: Group[];
  agents: Group[];
  /** These two count whole calls, whichever direction is chosen. The trunks' calls are the inbound ones. */
  queues: (Group & { calls: CallStats })[];
  trunks: (Group & { calls: CallStats })[];
  /** The endpoints that are drawn: the failing ones, and then the busiest. */
  lines: string[];
  steps: Step[];
}

const iso = (at: number) => new Date(at).toISOString();
const busiestFirst = (groups: Group[]) => groups.sort((a, b) => b.attempts - a.attempts);

/** A day, unless the first call is so recent that a shorter range holds them all. */
export async function fittingRange(signal: AbortSignal): Promise<Range> {
  for (const range of RANGES.slice(0, 2)) {
    const until = iso(now() - (range.steps - 1) * UNIT_MS[range.step]);
    const { items } = await api(signal).calls({ until, limit: 1 });
    if (items.length === 0) return range;
  }
  return RANGES[2];
}

/** When the step that lies `back` steps before the present one begins, by the local clock and calendar. */
function stepStart({ step }: Range, at: number, back: number): number {
  const [date, stepMs] = [new Date(at), UNIT_MS[step]];
  if (step === 'day') return +new Date(date.getFullYear(), date.getMonth(), date.getDate() - back);
  return at - ((at - date.getTimezoneOffset() * MINUTE_MS) % stepMs) - back * stepMs;
}

export const rangeStart = (range: Range, at: number) => stepStart(range, at, range.steps - 1);

type Ask = (query: Query) => Promise<StatsReport>;

/**
 * It asks two things at a time, so that the database reads for one while the server adds up the other. More would be no
 * quicker, and would take the browser's connections, which a pause needs.
 */
export async function loadHistory(
  range: Range,
  direction: Call['direction'],
  trunks: Trunks,
  signal: AbortSignal,
): Promise<History> {
  const at = now();
  const counted = { direction, since: iso(rangeStart(range, at)), until: iso(at) };
  const over = new AbortController();
  const client = api(AbortSignal.any([signal, over.signal]), { deadlineMs: DEADLINE_MS });
  const ask: Ask = (query) => client.stats(nonEmpty({ ...counted, ...query }));

  async function loadEndpoints() {
    const { totals, groups: dialled } = await ask({ groupBy: 'endpoint' });
    const groups = direction === 'outbound' ? await carriersAmong(dialled, trunks, ask) : dialled;
    const loadRecent = async (): Promise<Sample> => {
      const recent = { ...counted, since: iso(at - RECENT_MINUTES * MINUTE_MS) };
      const keys = new Set(groups.map(({ key }) => key));
      const found = (await ask({ ...recent, groupBy: 'endpoint' })).groups.filter(({ key }) => keys.has(key));
      return { filter: recent, groups: found, period: `in the last ${RECENT_MINUTES} minutes` };
    };
    const endpoints = [...new Set([...failingOf(groups), ...busiestFirst(groups)])];
    const lines = endpoints.slice(0, MAX_LINES).map(({ key }) => key);
    // By name, so that an endpoint keeps its colour when its rank changes.
    lines.sort();
    return {
      totals,
      endpoints,
      lines,
      recent: range.steps * UNIT_MS[range.step] > RECENT_MINUTES * MINUTE_MS ? await loadRecent() : undefined,
      steps: await loadSteps(range, at, lines, ask),
    };
  }

  const parts = await Promise.all([loadEndpoints(), loadBreakdowns(ask)]).finally(() => over.abort());
  // A call that made no attempt, or that began after these figures, is not behind them.
  return { filter: { ...counted, outcome: 'any' }, ...parts[0], ...parts[1] };
}

/** An outbound call also dials phones, as in a transfer. Another PBX's trunks are known only by their calls. */
async function carriersAmong(dialled: Group[], trunks: Trunks, ask: Ask): Promise<Group[]> {
  if (!trunks.areKnown || dialled.every(({ key }) => trunks.has(key))) return dialled;
  const used = new Set((await ask({ groupBy: 'trunk' })).groups.map(({ key }) => key));
  return dialled.filter(({ key }) => trunks.has(key) || used.has(key));
}

async function loadSteps(range: Range, at: number, lines: string[], ask: Ask): Promise<Step[]> {
  const steps = Array.from({ length: range.steps }, (_, index): Step => {
    const back = range.steps - 1 - index;
    return {
      since: iso(stepStart(range, at, back)),
      until: iso(Math.min(at, stepStart(range, at, back - 1))),
      endpoints: [],
    };
  });
  const query = { groupBy: range.step, timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone };
  const stepOf = ({ since = '' }: Group) => steps.findLast((step) => step.since <= since);
  for (const totals of (await ask(query)).groups) Object.assign(stepOf(totals) ?? {}, { totals });
  for (const endpoint of lines) {
    const { groups } = await ask({ ...query, endpoint });
    for (const group of groups) stepOf(group)?.endpoints.push({ ...group, key: endpoint });
  }
  const first = steps.findIndex((step) => step.totals);
  return steps.slice(Math.min(Math.max(0, first), steps.length - FEWEST_STEPS));
}

async function loadBreakdowns(ask: Ask) {
  const attemptsBy = async (groupBy: string) =>
    busiestFirst((await ask({ groupBy })).groups).filter(({ key }) => key);
  const callsBy = async (query: Query) =>
    (await ask(query)).groups
      .flatMap(({ calls, ...group }) => (group.key && calls?.total ? { ...group, calls } : []))
      .sort((a, b) => b.calls.total - a.calls.total);
  return {
    queues: await callsBy({ groupBy: 'queue', direction: '' }),
    trunks: await callsBy({ groupBy: 'trunk', direction: 'inbound' }),
    countries: await attemptsBy('country'),
    agents: await attemptsBy('agent'),
  };
}
