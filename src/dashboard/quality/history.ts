import { api, now } from '../data/api.js';
import { type Query, nonEmpty } from '../data/route.js';
import type { Call, CallStats, Group, StatsReport, Stats } from '../data/types.js';
import { failingOf, type Sample } from './verdict.js';
import type { Trunks } from '../../calls/model/trunks.js';
import { DAY_MS, HOUR_MS } from '../../lib/time.js';

const SECOND_MS = 1000;
const MINUTE_MS = 60_000;
const RECENT_MINUTES = 15;
const MAX_LINES = 5;
const FEWEST_STEPS = 6;

export const RANGES = [
  { id: '5m', name: '5 minutes', steps: 30, stepMs: 10 * SECOND_MS, refreshMs: 5 * SECOND_MS },
  { id: '1h', name: 'hour', steps: 30, stepMs: 2 * MINUTE_MS, refreshMs: 30 * SECOND_MS },
  { id: '24h', name: '24 hours', steps: 24, stepMs: HOUR_MS, refreshMs: MINUTE_MS },
  { id: '7d', name: '7 days', steps: 7, stepMs: DAY_MS, refreshMs: 5 * MINUTE_MS },
  { id: '30d', name: '30 days', steps: 30, stepMs: DAY_MS, refreshMs: 5 * MINUTE_MS },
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

/** A day, unless the first call is so recent that a shorter range holds them all. */
export async function fittingRange(signal: AbortSignal): Promise<Range> {
  for (const range of RANGES.slice(0, 2)) {
    const until = iso(now() - (range.steps - 1) * range.stepMs);
    const { items } = await api(signal).calls({ until, limit: 1 });
    if (items.length === 0) return range;
  }
  return RANGES[2];
}

/** When the step that lies `back` steps before the present one begins, by the local clock and calendar. */
function stepStart({ stepMs }: Range, at: number, back: number): number {
  const date = new Date(at);
  if (stepMs === DAY_MS) return +new Date(date.getFullYear(), date.getMonth(), date.getDate() - back);
  return at - ((at - date.getTimezoneOffset() * MINUTE_MS) % stepMs) - back * stepMs;
}

export const rangeStart = (range: Range, at: number) => stepStart(range, at, range.steps - 1);

/** It asks one thing at a time, which leaves the browser's connections and the database to others. */
export async function loadHistory(
  range: Range,
  direction: Call['direction'],
  trunks: Trunks,
  signal: AbortSignal,
): Promise<History> {
  const at = now();
  const steps = Array.from({ length: range.steps }, (_, index): Step => {
    const back = range.steps - 1 - index;
    return {
      since: iso(stepStart(range, at, back)),
      until: iso(Math.min(at, stepStart(range, at, back - 1))),
      endpoints: [],
    };
  });
  const counted = { direction, since: steps[0]?.since, until: iso(at) };
  // A call that made no attempt, or that began after these figures, is not behind them.
  const filter = { ...counted, outcome: 'any' };
  const ask = (query: Query) => api(signal).stats(nonEmpty({ ...counted, ...query }));
  const busiestFirst = (groups: Group[]) => groups.sort((a, b) => b.attempts - a.attempts);

  const { totals, groups: dialled } = await ask({ groupBy: 'endpoint' });
  const groups = direction === 'outbound' ? await carriersAmong(dialled, trunks, ask) : dialled;
  const loadRecent = async (): Promise<Sample> => {
    const recent = { ...counted, since: iso(at - RECENT_MINUTES * MINUTE_MS) };
    const keys = new Set(groups.map(({ key }) => key));
    const found = (await ask({ ...recent, groupBy: 'endpoint' })).groups.filter(({ key }) => keys.has(key));
    return { filter: recent, groups: found, period: `in the last ${RECENT_MINUTES} minutes` };
  };
  const endpoints = [...new Set([...failingOf(groups), ...busiestFirst(groups)])];
  // By name, so that an endpoint keeps its colour when its rank changes.
  const lines = endpoints.slice(0, MAX_LINES).map(({ key }) => key);
  const callsBy = async (query: Query) =>
    (await ask(query)).groups
      .flatMap(({ calls, ...group }) => (group.key && calls?.total ? { ...group, calls } : []))
      .sort((a, b) => b.calls.total - a.calls.total);
  const history = {
    filter,
    totals,
    endpoints,
    countries: [],
    agents: [],
    recent: range.steps * range.stepMs > RECENT_MINUTES * MINUTE_MS ? await loadRecent() : undefined,
    queues: await callsBy({ groupBy: 'queue', direction: '' }),
    trunks: await callsBy({ groupBy: 'trunk', direction: 'inbound' }),
    lines: lines.sort(),
    steps,
  };
  if (totals.attempts === 0) return history;

  if (range.stepMs < HOUR_MS) await fillOneByOne(steps, ask);
  else await fillByCalendar(history, range.stepMs === DAY_MS ? 'day' : 'hour', ask);
  const groupsBy = async (groupBy: string) =>
    busiestFirst((await ask({ groupBy })).groups).filter(({ key }) => key);
  const [countries, agents] = [await groupsBy('country'), await groupsBy('agent')];
  const first = steps.findIndex((step) => step.totals);
  return {
    ...history,
    countries,
    agents,
    steps: steps.slice(Math.min(Math.max(0, first), steps.length - FEWEST_STEPS)),
  };
}

type Ask = (query: Query) => Promise<StatsReport>;

/** An outbound call also dials phones, as in a transfer. Another PBX's trunks are known only by their calls. */
async function carriersAmong(dialled: Group[], trunks: Trunks, ask: Ask): Promise<Group[]> {
  if (!trunks.areKnown || dialled.every(({ key }) => trunks.has(key))) return dialled;
  const used = new Set((await ask({ groupBy: 'trunk' })).groups.map(({ key }) => key));
  return dialled.filter(({ key }) => trunks.has(key) || used.has(key));
}

/** The API groups by nothing finer than an hour. */
async function fillOneByOne(steps: Step[], ask: Ask): Promise<void> {
  for (const step of steps) {
    const { totals, groups } = await ask({ groupBy: 'endpoint', since: step.since, until: step.until });
    if (totals.attempts > 0) Object.assign(step, { totals, endpoints: groups });
  }
}

async function fillByCalendar({ steps, lines }: History, groupBy: string, ask: Ask): Promise<void> {
  const query = { groupBy, timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone };
  const stepOf = ({ since = '' }: Group) => steps.findLast((step) => step.since <= since);
  for (const totals of (await ask(query)).groups) Object.assign(stepOf(totals) ?? {}, { totals });
  for (const endpoint of lines) {
    const { groups } = await ask({ ...query, endpoint });
    for (const group of groups) stepOf(group)?.endpoints.push({ ...group, key: endpoint });
  }
}
