import { join } from 'node:path';
import type { Database } from '../db/database.js';
import { withDeadline } from '../lib/deadline.js';
import { sha256 } from '../lib/digest.js';
import { LocalCopy, inTurns } from './local-copy.js';
import { ADMIN, REFRESH_MS, grantOf } from './tokens.js';
import type { Grant, Identity } from './visibility.js';

/** A file that version 0.1.0 wrote has no limits and no expiry. */
type Entry = Pick<Grant, 'scopes'> & Partial<Grant> & { name: string; expiresAt?: number | null };

/** The tokens that are not revoked, by their hashes. */
export class TokenCache {
  readonly #copy: LocalCopy<Entry>;
  readonly #adminHash: string;
  #byName = new Map<string, Entry>();
  readonly #unsavedUses = new Map<string, number>();
  readonly #loaded: Promise<unknown>;

  constructor(
    private readonly database: Database,
    { dataDir, adminToken }: { dataDir: string; adminToken: string },
  ) {
    this.#copy = new LocalCopy(join(dataDir, 'token-hashes.json'));
    this.#index();
    this.#adminHash = sha256(adminToken);
    this.#loaded = withDeadline(REFRESH_MS, this.refresh()).catch(() => undefined);
  }

  /** Hashes are compared, so the time that this takes tells nothing of a token. */
  async identify(token: string): Promise<Identity | undefined> {
    const hash = sha256(token);
    if (hash === this.#adminHash) return ADMIN;
    await this.#loaded;
    const identity = identityOf(this.#copy.entries.get(hash));
    if (identity) this.noteUse(identity.name);
    return identity;
  }

  async named(name: string): Promise<Identity | undefined> {
    if (name === ADMIN.name) return ADMIN;
    await this.#loaded;
    return identityOf(this.#byName.get(name));
  }

  hasExpired(which: { token: string } | { name: string }): boolean {
    const entry =
      'name' in which ? this.#byName.get(which.name) : this.#copy.entries.get(sha256(which.token));
    return entry !== undefined && !identityOf(entry);
  }

  noteUse(name: string): void {
    if (this.#byName.has(name)) this.#unsavedUses.set(name, Date.now());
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

  readonly refresh = inTurns(async () => {
    const db = await this.database.ready();
    const rows = await db
      .selectFrom('tokens')
      .selectAll()
      .where('revoked_at', 'is', null)
      .orderBy('name')
      .execute();
    this.#copy.replace(
      rows.map((row) => [row.hash, { name: row.name, ...grantOf(row), expiresAt: row.expires_at }]),
    );
    this.#index();
    await this.#copy.save();
  });

  #index(): void {
    this.#byName = new Map([...this.#copy.entries.values()].map((entry) => [entry.name, entry]));
  }
}

function identityOf(entry: Entry | undefined): Identity | undefined {
  if (!entry || (entry.expiresAt ?? Infinity) <= Date.now()) return undefined;
  const { name, scopes, limits = null, expiresAt } = entry;
  return { name, ref: name, grants: [{ scopes, limits }], ...(expiresAt && { expiresAt }) };
}
