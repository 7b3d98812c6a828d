import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import { batches } from '../db/batches.js';
import type { StoredCall } from '../db/calls/rows.js';
import type { CallStore } from '../db/calls/store.js';
import type { Database } from '../db/database.js';
import type { JobQueue } from '../queue/queue.js';
import { SERVICE } from '../audit/log.js';
import { noSuchCall } from './errors.js';
import type { EventLog } from '../audit/event-log.js';
import { markSigned } from '../db/calls/changes.js';
import { signManifest, statementOf } from './manifest.js';
import type { SigningKey } from '../audit/signing-key.js';
import { DAY_MS } from '../lib/time.js';

export interface ManifestSignerDeps {
  database: Database;
  store: CallStore;
  queue: JobQueue;
  eventLog: EventLog;
  signingKey: SigningKey;
  /** A command has none. */
  home?: { pbx: string; spool: { has(id: string): boolean } };
}

const AT_ONCE = 25;
/** Another PBX's call is left to that PBX for this long, since only it can see its spool. */
const OWNERS_TURN_MS = DAY_MS;
const WAIT = { tries: 25, ms: 200 };

/** Gives a call its manifest once it is finalized and no segment of it is left. Only then can its audio be changed. */
export class ManifestSigner {
  /** Calls that were not cleared at the last look, and must not hold up those behind them. */
  #waiting = 0;

  constructor(private readonly deps: ManifestSignerDeps) {}

  /** Newest first, so that a backlog never keeps today's calls waiting. */
  async signSome(): Promise<void> {
    const rows = await (
      await this.deps.database.ready()
    )
      .selectFrom('calls')
      .select(['id', 'pbx', 'started_at'])
      .where(sql<boolean>`sealed = 1 and signed = 0`)
      .where(
        sql<boolean>`(pbx = ${this.deps.home?.pbx ?? ''} or started_at < ${Date.now() - OWNERS_TURN_MS})`,
      )
      .orderBy('started_at', 'desc')
      .limit(AT_ONCE + this.#waiting)
      .execute();
    const cleared = [];
    for (const { id, pbx, started_at } of rows)
      if (await this.isCleared(id, pbx, started_at)) cleared.push(id);
    this.#waiting = rows.length - cleared.length;
    for (const ids of batches(cleared)) await this.#sign(ids);
  }

  /** The call, after a short wait for its manifest if it is about to get one. */
  async whenSigned(id: string): Promise<StoredCall> {
    for (let tries = WAIT.tries; ; tries--) {
      const stored = await this.deps.store.get(id);
      if (!stored) throw noSuchCall();
      const { call, pbx, outcome, isFinalized, isSigned } = stored;
      if (isSigned || !outcome || outcome.state === 'failed' || tries === 0) return stored;
      if (isFinalized && (await this.isCleared(id, pbx, Date.parse(call.startedAt)))) await this.#sign([id]);
      else await sleep(WAIT.ms);
    }
  }

  /** Whether the call's segments are gone from the spool and, with its job, from the storage. */
  async isCleared(id: string, pbx: string, startedAt: number): Promise<boolean> {
    const { home, queue } = this.deps;
    const isOutOfSpool = pbx === home?.pbx ? !home.spool.has(id) : startedAt < Date.now() - OWNERS_TURN_MS;
    return isOutOfSpool && !(await queue.has(id));
  }

  async #sign(ids: string[]): Promise<void> {
    const { database, eventLog, signingKey } = this.deps;
    await (await database.ready()).transaction().execute(async (tx) => {
      const calls = await markSigned(tx, ids);
      if (calls.length === 0) return;
      const manifests = calls.map((stored) => signManifest(signingKey, statementOf(stored)));
      await tx
        .insertInto('manifests')
        .values(manifests.map(({ row }) => row))
        .onConflict((conflict) => conflict.doNothing())
        .execute();
      await eventLog.write(
        tx,
        manifests.map(({ row, detail }) => ({ action: 'sign', actor: SERVICE, callId: row.call_id, detail })),
      );
    });
  }
}
