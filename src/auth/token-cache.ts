import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Database } from '../db/database.js';
import { writeAtomically } from '../lib/atomic-file.js';
import { withDeadline } from '../lib/deadline.js';
import { sha256 } from '../lib/digest.js';
import { ADMIN, REFRESH_MS, grantOf } from './tokens.js';
import type { Grant, Identity } from './visibility.js';

/** A file that version 0.1.0 wrote has no limits and no expiry. */
type Entry = Pick<Grant, 'scopes'> & Partial<Grant> & { name: string; expiresAt?: number | null };

/** The valid tokens, in memory and in a file, so that a pause never waits for the database or needs it. */
export class TokenCache {
  readonly #file: string;
  readonly #adminHash: string;
  #saved = '[]';
  #byHash = new Map<string, Entry>();
  readonly #unsavedUses = new Map<string, number>();
  readonly #loaded: Promise<unknown>;

  constructor(
    private readonly database: Database,
    { dataDir, adminToken }: { dataDir: string; adminToken: string },
  ) {
    this.#file = join(dataDir, 'token-hashes.json');
    this.#adminHash = sha256(adminToken);
    try {
      this.#saved = readFileSync(this.#file, 'utf8');
      this.#take(this.#saved);
    } catch {
      // There is none before the first token, and the database has the truth.
    }
    this.#loaded = withDeadline(REFRESH_MS, this.refresh()).catch(() => undefined);
  }

  /** Hashes are compared, so the time that this takes tells nothing of a token. */
  async identify(token: string): Promise<Identity | undefined> {
    const hash = sha256(token);
    if (hash === this.#adminHash) return ADMIN;
    await this.#loaded;
    const identity = identityOf(this.#byHash.get(hash));
    if (identity) this.#unsavedUses.set(identity.name, Date.now());
    return identity;
  }

  async named(name: string): Promise<Identity | undefined> {
    await this.#loaded;
    return name === ADMIN.name
      ? ADMIN
      : identityOf([...this.#byHash.values()].find((entry) => entry.name === name));
  }

  async saveUses(): Promise<void> {
    for (const [name, used_at] of this.#unsavedUses) {
      await (
        await this.database.ready()
      )
        .updateTable('tokens')
        .set({ used_at })
        .where('name', '=', name)
        .execute();
      if (this.#unsavedUses.get(name) === used_at) this.#unsavedUses.delete(name);
    }
  }

  async refresh(): Promise<void> {
    const db = await this.database.ready();
    const rows = await db
      .selectFrom('tokens')
      .selectAll()
      .where('revoked_at', 'is', null)
      .orderBy('name')
      .execute();
    const json = JSON.stringify(
      rows.map((row) => [row.hash, { name: row.name, ...grantOf(row), expiresAt: row.expires_at }]),
    );
    this.#take(json);
    if (json !== this.#saved) await writeAtomically(this.#file, json);
    this.#saved = json;
  }

  #take(json: string): void {
    this.#byHash = new Map(JSON.parse(json) as [string, Entry][]);
  }
}

function identityOf(entry: Entry | undefined): Identity | undefined {
  if (!entry || (entry.expiresAt ?? Infinity) <= Date.now()) return undefined;
  const { name, scopes, limits = null } = entry;
  return { name, ref: name, grants: [{ scopes, limits }] };
}
