import { type RawBuilder, sql } from 'kysely';
import type { Limits } from './limits.js';
import { EFFECTIVE } from '../../calls/model/asr-and-ner.js';
import type { Attempt, Outcome } from '../../calls/model/attempts.js';
import type { Call, Recording } from '../../calls/call.js';
import type { ScanState } from '../../calls/model/scan.js';
import { destinationsIn } from '../../numbers/country-codes.js';
import { type Country, spellingsOf } from '../../numbers/spellings.js';
import type { Engine, Tables } from '../schema.js';
import { LOOKUP_NAMES, type Lookup, agentKeysOf, keyOf, lowerAttributeKeyOf } from './lookups.js';
import { searchable, wordsOf } from './search-text.js';
import { phrasesOf } from './spoken-words.js';

/** A call's place in the order of listing. */
export interface Position {
  startedAt: number;
  id: string;
}

export const positionOf = ({ startedAt, id }: Call): Position => ({ startedAt: Date.parse(startedAt), id });

/** To add a filter, name it here, give it a term below, and describe it in `http/schemas/requests.ts`. */
export interface CallFilter extends Partial<Record<Lookup, string>> {
  state?: Call['state'];
  direction?: Call['direction'];
  recordingState?: Recording['state'];
  /** Parts of names, agents, numbers and attributes' values, or a whole id or attribute. */
  q?: string;
  /** Words and quoted phrases of the transcript. */
  said?: string;
  /** `said` matches a flagged call only within these. Null is every call, and undefined is none. */
  adminLimits?: Limits | null;
  transcript?: 'plain' | 'encrypted';
  /** The start of the dialled number, and its country code. */
  prefix?: string;
  countryCode?: string;
  /** Given together, these and `endpoint` must hold for the same attempt. */
  sipCode?: number;
  /** `lost` is as NER counts it. */
  outcome?: Outcome | 'lost' | 'any';
  /** `other` is for an attempt with neither a SIP code nor a cause. */
  cause?: NonNullable<Attempt['cause']> | 'any' | 'other';
  tag?: string;
  /** Under a legal hold, and under one for this matter. */
  held?: boolean;
  matter?: string;
  minSeconds?: number;
  maxSeconds?: number;
  paused?: boolean;
  /** Given together, these must hold for the same pause, of a call that has ended. */
  pausedBy?: string;
  minPauseMs?: number;
  /** The agent at spoken card data that was not dismissed. */
  spokenCardBy?: string;
  suspect?: boolean;
  /** `done` is for any scan that has a result. */
  scan?: ScanState | 'done';
  /** As the statistics by queue or trunk count the call, and as the coverage does. */
  result?: NonNullable<Tables['call_figures']['result']> | 'any';
  coverage?: NonNullable<Tables['call_figures']['coverage']>;
  trunk?: string;
  abandoned?: boolean;
  missed?: boolean;
  excluded?: boolean;
  /** On the start of the call, in epoch milliseconds. `until` is exclusive. */
  since?: number;
  until?: number;
  before?: Position;
  after?: Position;
  isOldestFirst?: boolean;
  /** The COUNTRY setting, by which numbers are read. */
  country?: Country;
  /** A call must be within each of these. */
  limits?: Limits[];
}

export type Sql = RawBuilder<unknown>;

/** A condition, or what `filter && condition` gives without the filter. */
type Term = Sql | undefined | false | '' | 0;

const given = (terms: Term[]) => terms.filter((term) => typeof term === 'object');

export const allOf = (...terms: Term[]): Sql => sql.join([...given(terms), sql`1 = 1`], sql` and `);
const anyOf = (...terms: Term[]): Sql => sql`(${sql.join([...given(terms), sql`1 = 0`], sql` or `)})`;

/** SQLite keeps no statistics unless asked, and would guess. PostgreSQL has them, and takes no hints. */
export const through = (engine: Engine, table: string, index: string): Sql =>
  sql.raw(engine === 'sqlite' ? `${table} indexed by ${index}` : table);

export const exists = (rows: Sql): Sql => sql`exists (select 1 from ${rows})`;

/** The offset keeps PostgreSQL from making a join of it, whose rows it would underestimate a thousandfold. */
const hasKey = (keys: number[]) =>
  keys.length > 0 &&
  exists(
    sql`call_keys own where own.key in (${sql.join(keys)}) and own.started_at = calls.started_at and own.serial = calls.serial limit 1 offset 0`,
  );

export const isTagIn = (tags: string[]) =>
  sql`lower(tag) in (${sql.join(tags.map((tag) => tag.toLowerCase()))})`;

export const scanTerm = (scan: NonNullable<CallFilter['scan']>): Sql =>
  scan === 'done' ? sql`scan_state in ('clean', 'flagged', 'reviewed')` : sql`scan_state = ${sql.lit(scan)}`;

export const IS_HELD = sql`hold_json is not null`;

const hasTag = (tags: string[]) =>
  tags.length > 0 && exists(sql`tags where tags.call_id = calls.id and ${isTagIn(tags)}`);

/** For each lookup in the filter, the keys of which a call must have one. */
export function lookupKeys(filter: CallFilter): number[][] {
  return LOOKUP_NAMES.flatMap((name) => {
    const value = filter[name];
    if (!value) return [];
    if (name === 'agent') return [agentKeysOf(value)];
    return [
      (name === 'number' ? spellingsOf(value, filter.country) : [value]).map((each) => keyOf(name, each)),
    ];
  });
}

export const limitKeys = ({ agents, queues }: Limits) => [
  ...agents.map((agent) => keyOf('agent', agent)),
  ...queues.map((queue) => keyOf('queue', queue)),
];

/** `q` matches a call that has one of these keys, or all of its words. */
export const idKeysOf = (q: string) => [
  keyOf('uniqueid', q),
  keyOf('sipCallId', q),
  ...(/[=:]/.test(q) ? [lowerAttributeKeyOf(q)] : []),
];

const contains = (column: Sql, text: string) =>
  sql`${column} like ${`%${text.replace(/[%_!]/g, '!$&')}%`} escape '!'`;

const hasText = (text: string) => contains(sql`search_text`, text);

export const HAS_SPOKEN_CARD = sql`spoken_card_by is not null`;

const spokenCardTerm = (agent: string) =>
  contains(sql`('\n' || spoken_card_by || '\n')`, `\n${searchable(agent).toLowerCase()}\n`);

export const hasWords = (words: string[][]) =>
  words.length > 0 ? allOf(...words.map((texts) => anyOf(...texts.map(hasText)))) : anyOf();

const qTerm = (q: string, country?: Country) => anyOf(hasWords(wordsOf(q, country)), hasKey(idKeysOf(q)));

const limitsTerm = (limits: Limits[]): Sql =>
  allOf(...limits.map((each) => anyOf(hasKey(limitKeys(each)), hasTag(each.tags))));

/** On a row of `transcripts`. */
export const hasPhrases = (phrases: string[][]) =>
  phrases.length > 0
    ? allOf(...phrases.map((words) => sql`words like ${`% ${words.join(' ')} %`}`))
    : anyOf();

export const isEncrypted = (is: boolean) => sql`encrypted = ${sql.lit(Number(is))}`;

function transcriptTerms({ said, adminLimits, transcript }: CallFilter): Term[] {
  const has = (term: Sql) =>
    exists(sql`transcripts own where own.serial = calls.serial and ${term} limit 1 offset 0`);
  if (said === undefined) return [transcript && has(isEncrypted(transcript === 'encrypted'))];
  // As `isRestricted`.
  const isOpen = sql`scan_state is distinct from 'flagged'`;
  return [
    adminLimits !== null && anyOf(isOpen, adminLimits && limitsTerm([adminLimits])),
    has(hasPhrases(phrasesOf(said))),
  ];
}

/** On a row of a table that has a `call_id`. */
export const isOfVisibleCall = (table: string, limits: Limits[] = []) =>
  sql<boolean>`${allOf(limits.length > 0 && exists(sql`calls where calls.id = ${sql.ref(`${table}.call_id`)} and ${limitsTerm(limits)}`))}`;

/** The states that a recording has only while its call is live. */
export const LIVE_STATES: readonly Recording['state'][] = ['waiting', 'recording', 'paused', 'stopped'];

function recordingTerm(state: Recording['state']): Sql {
  const live = sql`state = 'live' and capture_state = ${state}`;
  if (LIVE_STATES.includes(state)) return live;
  const ended = sql`state = 'ended' and ${state === 'merging' ? sql`merge_state is null` : sql`merge_state = ${state}`}`;
  return state === 'absent' ? anyOf(live, ended) : ended;
}

/** On a row of `call_figures`. They are literals, for the planner's sake. */
export const FIGURE_TERMS = {
  missed: sql`coverage = 'missed'`,
  excluded: sql`is_excluded = 1`,
  abandoned: sql`result = 'abandoned'`,
};

export const isOnTrunk = (trunk: string) => sql`trunk = ${searchable(trunk)}`;

const hasFigures = (term: Sql) =>
  exists(sql`call_figures own where own.call_id = calls.id and ${term} limit 1 offset 0`);

/** On a row of `calls`: the PBX took the call for recorded, and the merge found no audio, though no pause explains that. */
export const HAS_LOST_ITS_AUDIO = sql`merge_state = 'absent' and suspect = 1 and state = 'ended' and paused = 0 and ${hasFigures(sql`coverage = 'recorded'`)}`;

const COVERAGE_TERMS = {
  recorded: sql`${hasFigures(sql`coverage = 'recorded'`)} and (${HAS_LOST_ITS_AUDIO}) is not true`,
  excluded: hasFigures(sql`coverage = 'excluded'`),
  missed: anyOf(hasFigures(FIGURE_TERMS.missed), HAS_LOST_ITS_AUDIO),
};

function figureTerms({ trunk, abandoned, excluded, missed, result, coverage }: CallFilter): Term[] {
  const is = (wanted: boolean | undefined, term: Sql) =>
    wanted !== undefined && (wanted ? term : sql`(${term}) is not true`);
  return [
    trunk && hasFigures(isOnTrunk(trunk)),
    is(abandoned, hasFigures(FIGURE_TERMS.abandoned)),
    is(excluded, hasFigures(FIGURE_TERMS.excluded)),
    is(missed, COVERAGE_TERMS.missed),
    result && hasFigures(result === 'any' ? sql`result is not null` : sql`result = ${result}`),
    coverage && COVERAGE_TERMS[coverage],
  ];
}

function pauseTerm({ pausedBy, minPauseMs }: CallFilter): Term {
  const terms = given([
    pausedBy && sql`paused_by = ${searchable(pausedBy).toLowerCase()}`,
    minPauseMs !== undefined && sql`duration_ms >= ${minPauseMs}`,
  ]);
  return terms.length > 0 && exists(sql`pauses where pauses.call_id = calls.id and ${allOf(...terms)}`);
}

/** On the columns that an attempt shares with its call. */
export function sharedTerms({ direction, prefix }: CallFilter): Sql {
  const start = prefix && searchable(prefix);
  return allOf(
    direction && sql`direction = ${direction}`,
    start && sql`substr(to_number, 1, ${sql.lit(Array.from(start).length)}) = ${start}`,
  );
}

/** On a row of `calls`. Undefined if there are none. */
export function callTerms(filter: CallFilter): Sql | undefined {
  const {
    state,
    recordingState,
    q,
    tag,
    held,
    matter,
    minSeconds,
    maxSeconds,
    paused,
    suspect,
    limits = [],
  } = filter;
  const terms = given([
    // A literal, or the planner could not use the partial index.
    state && sql`state = ${sql.lit(state)}`,
    recordingState && recordingTerm(recordingState),
    minSeconds !== undefined && sql`calls.talk_ms >= ${minSeconds * 1000}`,
    // In whole seconds, as a call is listed.
    maxSeconds !== undefined && sql`calls.talk_ms < ${(maxSeconds + 1) * 1000}`,
    paused !== undefined && sql`paused = ${Number(paused)}`,
    suspect !== undefined && sql`suspect = ${Number(suspect)}`,
    filter.scan && scanTerm(filter.scan),
    pauseTerm(filter),
    filter.spokenCardBy && spokenCardTerm(filter.spokenCardBy),
    ...figureTerms(filter),
    ...lookupKeys({ ...filter, endpoint: undefined }).map(hasKey),
    q && qTerm(q, filter.country),
    tag && hasTag([tag]),
    held !== undefined && (held ? IS_HELD : sql`hold_json is null`),
    matter !== undefined && exists(sql`holds where holds.call_id = calls.id and matter = ${matter}`),
    limits.length > 0 && limitsTerm(limits),
    ...transcriptTerms(filter),
  ]);
  return terms.length > 0 ? allOf(...terms) : undefined;
}

/** As `deliveryOf`. */
export const IS_LOST = sql`case when sip_code is null then outcome = 'failed' else outcome not in ('answered', 'cancelled')
  and sip_code not between 300 and 399 and sip_code not in (${sql.join(EFFECTIVE)}) end`;

const has = (column: string, value: string): Sql =>
  sql`${sql.ref(column)} ${value === 'any' ? sql`is not null` : sql`= ${value}`}`;

/** On a row of `attempts`. Undefined if there are none. */
export function attemptTerms({
  endpoint,
  sipCode,
  outcome,
  cause,
  countryCode,
  country,
}: CallFilter): Sql | undefined {
  const terms = given([
    endpoint && sql`endpoint = ${searchable(endpoint)}`,
    sipCode && sql`sip_code = ${sipCode}`,
    outcome && (outcome === 'lost' ? IS_LOST : has('outcome', outcome)),
    cause && (cause === 'other' ? sql`sip_code is null and cause is null` : has('cause', cause)),
    countryCode && sql`destination in (${sql.join([countryCode, ...destinationsIn(countryCode, country)])})`,
  ]);
  return terms.length > 0 ? allOf(...terms) : undefined;
}

/** `at` is the indexed column that holds the call's start. */
export function periodTerms({ since, until, before, after }: CallFilter, at: Sql): Sql {
  // One bound at each end, or SQLite may seek to the outer one and read its way to the other.
  const start = Math.max(since ?? -Infinity, after?.startedAt ?? -Infinity);
  const end = Math.min(until ?? Infinity, (before?.startedAt ?? Infinity) + 1);
  return allOf(
    start > -Infinity && sql`${at} >= ${start}`,
    end < Infinity && sql`${at} < ${end}`,
    before && sql`(calls.started_at <> ${before.startedAt} or calls.id < ${before.id})`,
    after && sql`(calls.started_at <> ${after.startedAt} or calls.id > ${after.id})`,
  );
}
