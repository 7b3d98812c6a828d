import type { MessagePort } from 'node:worker_threads';
import { Kysely } from 'kysely';
import { Piscina } from 'piscina';
import { giveWayToCalls } from '../lib/priority.js';
import { csvLine } from './csv.js';
import { type Grouping, TooManyGroups, report } from './statistics.js';
import { Zone, isUnit } from './time-zone.js';
import { type CallFilter, type Position, positionOf } from '../db/calls/filter.js';
import type { Period } from '../db/calls/stale-rollups.js';
import { searchCalls } from '../db/calls/search.js';
import { type RollUp, rollUp, rolledUpAggregates } from './rollups.js';
import { type DatabaseAddress, dialectOf } from '../db/dialect.js';
import type { Tables } from '../db/schema.js';

export interface StatsQuery extends CallFilter {
  groupBy?: Grouping['by'];
  timeZone?: string;
  prefixLength?: number;
}

export interface CsvPage {
  text: string;
  next?: Position;
}

const PREFIX_LENGTH = 3;
const CSV_PAGE = 250;

giveWayToCalls();

const address = Piscina.workerData as DatabaseAddress;
const db = new Kysely<Tables>({ dialect: await dialectOf(address, { takesTurns: true }) });
const database = { engine: address.engine, reader: () => Promise.resolve(db) };

/** JSON, or null if there are too many groups. It rejects once the other end of `lifeline` is closed. */
export async function stats(task: { query: StatsQuery; lifeline: MessagePort }): Promise<string | null> {
  const { groupBy: by, timeZone, prefixLength: length = PREFIX_LENGTH, ...filter } = task.query;
  const grouping: Grouping | undefined = isUnit(by)
    ? { by, zone: new Zone(timeZone) }
    : by === 'prefix'
      ? { by, length }
      : by && { by, country: filter.country };
  const unwanted = new AbortController();
  task.lifeline.once('close', () => unwanted.abort(new Error('the request was given up'))).start();

  async function* whileWanted() {
    for await (const slice of rolledUpAggregates(database, filter, grouping)) {
      unwanted.signal.throwIfAborted();
      yield slice;
    }
  }
  try {
    return JSON.stringify(await report(whileWanted(), grouping));
  } catch (error) {
    if (error instanceof TooManyGroups) return null;
    throw error;
  }
}

export const rollUpPeriod = (period: Period): Promise<RollUp> => rollUp(database, period);

export async function csvPage(filter: CallFilter): Promise<CsvPage> {
  const calls = await searchCalls(database, filter, CSV_PAGE);
  const last = calls[CSV_PAGE - 1];
  return { text: calls.map((call) => csvLine(call)).join(''), next: last && positionOf(last) };
}
