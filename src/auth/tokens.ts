import { randomBytes } from 'node:crypto';
import { LIMIT_ACTOR } from '../calls/pause-policy.js';
import type { Database } from '../db/database.js';
import { SERVICE } from '../audit/log.js';
import type { EventLog } from '../audit/event-log.js';
import { RETENTION_ACTOR } from '../recordings/retention.js';
import { sha256 } from '../evidence/signing-key.js';

export const SCOPES = ['control', 'read', 'listen', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

export interface Identity {
  name: string;
  scopes: Scope[];
}

export interface TokenInfo extends Identity {
  createdAt: string;
  revokedAt: string | null;
}

export const ADMIN: Identity = { name: 'admin', scopes: [...SCOPES] };
export const ANONYMOUS = 'anonymous';

/** The audit log gives these names other meanings. */
export const RESERVED_NAMES = [ADMIN.name, ANONYMOUS, SERVICE, LIMIT_ACTOR, RETENTION_ACTOR];

/** How often a service reads the tokens. */
export const REFRESH_MS = 500;

export const scopesOf = (text: string) => SCOPES.filter((scope) => text.split(' ').includes(scope));

/** Named tokens. Each is 256 random bits, so a plain hash is enough to store. */
export class Tokens {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  /** Undefined if the name has been used, even by a revoked token: the audit log must mean one holder by it. */
  async create(name: string, scopes: Scope[], actor: string): Promise<string | undefined> {
    const token = `crl_${randomBytes(32).toString('base64url')}`;
    return (await this.database.ready()).transaction().execute(async (tx) => {
      const created = await tx
        .insertInto('tokens')
        .values({ name, hash: sha256(token), scopes: scopes.join(' '), created_at: Date.now() })
        .onConflict((conflict) => conflict.doNothing())
        .returning('name')
        .executeTakeFirst();
      if (created)
        await this.eventLog.write(tx, [{ action: 'token-create', actor, detail: { name, scopes } }]);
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
    return rows.map(({ name, scopes, created_at, revoked_at }) => ({
      name,
      scopes: scopesOf(scopes),
      createdAt: new Date(created_at).toISOString(),
      revokedAt: revoked_at === null ? null : new Date(revoked_at).toISOString(),
    }));
  }
}
