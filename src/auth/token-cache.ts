import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Database } from '../db/database.js';
import { writeAtomically } from '../lib/atomic-file.js';
import { withDeadline } from '../lib/deadline.js';
import { sha256 } from '../evidence/signing-key.js';
import { ADMIN, type Identity, REFRESH_MS, scopesOf } from './tokens.js';

/** The valid tokens, in memory and in a file, so that a pause never waits for the database or needs it. */
export class TokenCache {
  readonly #file: string;
  readonly #adminHash: string;
  #saved = '[]';
  #byHash = new Map<string, Identity>();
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
    return this.#byHash.get(hash);
  }

  async named(name: string): Promise<Identity | undefined> {
    await this.#loaded;
    return [ADMIN, ...this.#byHash.values()].find((identity) => identity.name === name);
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
      rows.map(({ hash, name, scopes }) => [hash, { name, scopes: scopesOf(scopes) }]),
    );
    this.#take(json);
    if (json !== this.#saved) await writeAtomically(this.#file, json);
    this.#saved = json;
  }

  #take(json: string): void {
    this.#byHash = new Map(JSON.parse(json) as [string, Identity][]);
  }
}
