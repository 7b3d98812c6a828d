import { sql } from 'kysely';
import { deliveryOf } from '../calls/model/asr-and-ner.js';
import { CAUSES, describeCode } from '../calls/model/sip-codes.js';
import type { Trunks } from '../calls/model/trunks.js';
import { IS_LOST, through } from '../db/calls/filter.js';
import { keyOf } from '../db/calls/lookups.js';
import type { Readable } from '../db/database.js';
import { DAY_MS, HOUR_MS } from '../lib/time.js';
import { TRUNK_OF_ATTEMPT } from '../reports/attempt-aggregates.js';
import type { Finding } from './alert.js';
import { type CarrierAttempt, failureIn } from './carrier-verdict.js';

/** A carrier that nobody has dialled for so long is no longer in use. */
const FORGET_MS = 7 * DAY_MS;
/** An attempt is filed under the start of its call, which for a transfer is well before it. */
const LOOK_BACK_MS = HOUR_MS;
const REPLAYED_CALLS = 200;

/** Judges the carriers by the stored attempts of one PBX, so a restart forgets nothing. */
export class Carriers {
  #failing: string[] = [];
  #checkedAt = 0;
  #pattern?: string;

  constructor(
    private readonly database: Readable,
    private readonly pbx: string,
  ) {}

  async failing(trunks: Trunks, now: number): Promise<Finding[]> {
    const oldest = now - FORGET_MS;
    const since =
      trunks.pattern === this.#pattern ? Math.max(oldest, this.#checkedAt - LOOK_BACK_MS) : oldest;
    const findings = [];
    for (const carrier of new Set([...this.#failing, ...(await this.#withLosses(trunks, since))].sort())) {
      if (trunks.areKnown && !trunks.has(carrier)) continue;
      const failure = failureIn(await this.#latestAttempts(carrier, oldest));
      if (failure) findings.push(findingOf(carrier, failure));
    }
    [this.#failing, this.#checkedAt, this.#pattern] = [
      findings.map(({ subject }) => subject),
      now,
      trunks.pattern,
    ];
    return findings;
  }

  /** With no list of trunks, a carrier is a PJSIP endpoint through which an outbound call sought its outside party. */
  async #withLosses(trunks: Trunks, since: number): Promise<string[]> {
    const isCandidate = trunks.areKnown
      ? sql`technology <> 'Local'`
      : sql`technology = 'PJSIP' and direction = 'outbound' and endpoint = ${TRUNK_OF_ATTEMPT}`;
    const { rows } = await sql<{ endpoint: string; legs: number }>`
      select endpoint, count(*) filter (where cause is null or cause <> 'unreachable') as legs
      from ${through(this.database.engine, 'attempts', 'attempts_by_time')}
      where call_started_at >= ${since} and ${IS_LOST} and ${isCandidate}
      group by endpoint`.execute(await this.database.reader());
    // Dial(PJSIP/${EXTEN}) names an endpoint that need not exist, and may be somebody's number.
    return rows
      .filter(({ endpoint, legs }) => trunks.areKnown || legs > 0 || !/\d{3}|@/.test(endpoint))
      .map(({ endpoint }) => endpoint);
  }

  async #latestAttempts(carrier: string, since: number): Promise<CarrierAttempt[]> {
    const { rows } = await sql<CarrierAttempt>`
      select call_started_at as "at", sip_code as "sipCode", outcome, cause, to_number as number
      from (select id from call_keys cross join calls
        where key = ${keyOf('endpoint', carrier)} and call_keys.started_at >= ${since}
          and calls.serial = call_keys.serial and pbx = ${this.pbx}
        order by call_keys.started_at desc limit ${REPLAYED_CALLS}) latest
      cross join attempts where call_id = latest.id and endpoint = ${carrier}
      order by call_started_at, call_id, position`.execute(await this.database.reader());
    return rows;
  }
}

/** In our own words: a reason phrase is the far end's, and may hold a number. */
function reasonOf({ cause, sipCode }: CarrierAttempt): string {
  if (cause) return `${CAUSES[cause].name}. ${CAUSES[cause].meaning}`;
  if (sipCode === null) return 'No final response.';
  const { name, meaning } = describeCode(sipCode);
  return `${sipCode} ${name}. ${meaning}`;
}

function findingOf(carrier: string, attempts: CarrierAttempt[]) {
  const reasons = attempts.filter((attempt) => deliveryOf(attempt) === 'lost').map(reasonOf);
  const times = (reason: string) => reasons.filter((other) => other === reason).length;
  const [commonest = ''] = reasons.toSorted((a, b) => times(b) - times(a));
  const lost =
    attempts.length === 1
      ? 'Its latest attempt'
      : `${reasons.length} of its latest ${attempts.length} attempts`;
  return {
    subject: carrier,
    title: `${carrier} is failing`,
    detail: `${lost} did not get through. ${times(commonest) === reasons.length ? 'The reason' : 'Most often'}: ${commonest}`,
    calls: { endpoint: carrier, outcome: 'lost', since: new Date(attempts[0]?.at ?? 0).toISOString() },
  };
}
