import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LIMIT_ACTOR } from '../calls/live/pause-policy.js';
import type { Database } from '../db/database.js';
import { SERVICE } from '../audit/log.js';
import type { EventLog } from '../audit/event-log.js';
import { RETENTION_ACTOR } from '../recordings/retention.js';
import { sha256 } from '../lib/digest.js';
import { isoTime } from '../calls/model/attempts.js';
import { type Grant, type Identity, SCOPES, type Scope } from './visibility.js';
import type { Limits } from '../db/calls/limits.js';

export interface TokenInfo extends Grant {
  name: string;
  createdAt: string;
  revokedAt: string | null;
  expiresAt: string | null;
  usedAt: string | null;
}

export const ADMIN: Identity = {
  name: 'admin',
  ref: 'admin',
  grants: [{ scopes: [...SCOPES], limits: null }],
};
export const ANONYMOUS = 'anonymous';

export const TOKEN_NAME = /^[\w.-]{1,64}$/;

/** The audit log gives these names other meanings. */
export const RESERVED_NAMES = [ADMIN.name, ANONYMOUS, SERVICE, LIMIT_ACTOR, RETENTION_ACTOR];

/** How often a service reads the tokens and the sessions. */
export const REFRESH_MS = 500;

/** So that a change holds on every running service by the time it is reported. */
export const untilServicesKnow = () => sleep(2 * REFRESH_MS);

export const grantOf = (row: { scopes: string; limits: string | null }): Grant => ({
  scopes: SCOPES.filter((scope) => row.scopes.split(' ').includes(scope)),
  limits: JSON.parse(row.limits ?? 'null') as Limits | null,
});

/** Named tokens. Each is 256 random bits, so a plain hash is enough to store. */
export class Tokens {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  /** Undefined if the name has been used, even by a revoked token: the audit log must mean one holder by it. */
  async create(
    name: string,
    scopes: Scope[],
    actor: string,
    { limits = null, expiresAt = null }: { limits?: Limits | null; expiresAt?: number | null } = {},
  ): Promise<string | undefined> {
    const token = `crl_${randomBytes(32).toString('base64url')}`;
    return (await this.database.ready()).transaction().execute(async (tx) => {
      const created = await tx
        .insertInto('tokens')
        .values({
          name,
          hash: sha256(token),
          scopes: scopes.join(' '),
          created_at: Date.now(),
          limits: limits && JSON.stringify(limits),
          expires_at: expiresAt,
        })
        .onConflict((conflict) => conflict.doNothing())
        .returning('name')
        .executeTakeFirst();
      if (created)
        await this.eventLog.write(tx, [
          {
            action: 'token-create',
            actor,
            detail: { name, scopes, ...limits, ...(expiresAt && { expiresAt: isoTime(expiresAt) }) },
          },
        ]);
      return created && token;
    });
  }

  /** False if no valid token has this name. */
  async revoke(name: string, actor: string): Promise<boolean> {
    return (await this.database.ready()).transaction().execute(async (tx) => {
      const revoked = await tx
        .updateTable('tokens')
        .set({ revoked_at: Date.now() })
        .where('name', '=', name)
        .where('revoked_at', 'is', null)
        .returning('name')
        .executeTakeFirst();
      if (revoked) await this.eventLog.write(tx, [{ action: 'token-revoke', actor, detail: { name } }]);
      return Boolean(revoked);
    });
  }

  async list(): Promise<TokenInfo[]> {
    const rows = await (
      await this.database.ready()
    )
      .selectFrom('tokens')
      .selectAll()
      .orderBy('name')
      .execute();
    return rows.map((row) => ({
      name: row.name,
      ...grantOf(row),
      createdAt: isoTime(row.created_at),
      revokedAt: isoTime(row.revoked_at),
      expiresAt: isoTime(row.expires_at),
      usedAt: isoTime(row.used_at),
    }));
  }
}
