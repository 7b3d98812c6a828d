import { randomBytes, scrypt } from 'node:crypto';
import { join } from 'node:path';
import { isoTime } from '../calls/model/attempts.js';
import { withDeadline } from '../lib/deadline.js';
import { sha256 } from '../lib/digest.js';
import { HOUR_MS } from '../lib/time.js';
import { LocalCopy, inTurns } from './local-copy.js';
import type { Roles } from './roles-file.js';
import type { Change, Session, SessionStore } from './session-store.js';
import type { Person, SingleSignOn } from './sign-in.js';
import type { TokenCache } from './token-cache.js';
import { ADMIN, REFRESH_MS } from './tokens.js';
import type { Identity } from './visibility.js';

/** Why a token or a session lets nobody in. */
export type Lapse =
  'ended' | 'expired' | 'token_expired' | 'token_revoked' | 'no_role' | 'roles_file_invalid';

const PERSON_MS = 8 * HOUR_MS;
/** For the database, where its answer matters. */
const WAIT_MS = 3000;
/** For each token, while the database is down. */
const MAX_UNSAVED = 1000;
const SECRET = 'crs_';
/** No token's name has a colon. */
const REF = 'session:';

export const isSessionSecret = (token: string) => token.startsWith(SECRET);
export const isSessionRef = (ref: string) => ref.startsWith(REF);

/**
 * Who is signed in to the dashboard, by single sign-on or with a token. A session holds no rights: they are looked up at
 * each request. A sign-in with a token and a sign-out hold here at once, and reach the database when they can.
 */
export class Sessions {
  /** These two are by the hash of the session's secret. */
  readonly #stored: LocalCopy<Session>;
  readonly #unsaved: LocalCopy<Change>;
  #hashById = new Map<string, string>();
  #version?: string;
  readonly #used = new Set<string>();
  readonly #adminAuthority: Promise<string>;
  readonly #loaded: Promise<unknown>;

  constructor(
    private readonly store: SessionStore,
    private readonly tokenCache: TokenCache,
    { dataDir, adminToken }: { dataDir: string; adminToken: string },
    private readonly provider?: Pick<SingleSignOn, 'settings' | 'roles'>,
  ) {
    this.#stored = new LocalCopy(join(dataDir, 'session-hashes.json'));
    this.#unsaved = new LocalCopy(join(dataDir, 'session-changes.json'));
    this.#index();
    this.#loaded = this.#catchUp(REFRESH_MS);
    // A person chose this token, so its hash must be slow to guess from.
    this.#adminAuthority = new Promise((resolve) =>
      scrypt(adminToken, 'callreel sessions', 32, (_error, key) => resolve(key.toString('hex'))),
    );
  }

  /** Undefined if this is not the secret of any session, past or present. */
  async identify(secret: string): Promise<Identity | Lapse | undefined> {
    if (!isSessionSecret(secret)) return undefined;
    const session = await this.#find(() => sha256(secret));
    if (!session) return 'ended';
    const identity = await this.#identityOf(session);
    if (typeof identity === 'string') return identity;
    this.#used.add(session.id);
    this.tokenCache.noteUse(session.name);
    return identity;
  }

  async named(ref: string): Promise<Identity | undefined> {
    const session = await this.#find(() => this.#hashById.get(ref.slice(REF.length)));
    const identity = session && (await this.#identityOf(session));
    return typeof identity === 'object' ? identity : undefined;
  }

  /** Returns the session's secret, also while the database is down, unless too many wait for it. */
  async beginForToken(name: string, address: string): Promise<string | undefined> {
    const waiting = [...this.#unsaved.entries.values()].filter(({ session }) => session.name === name);
    if (waiting.length >= MAX_UNSAVED) return undefined;
    const { secret, session } = newSession(name, await this.#authorityOf(name), address);
    await this.#change({ session }, REFRESH_MS);
    return secret;
  }

  /** Returns the session's secret, once the sign-in is in the audit log. */
  async beginForPerson(person: Person, address: string): Promise<string> {
    const { secret, session } = newSession(person.name, this.provider?.settings.issuer ?? '', address);
    const expires_at = session.created_at + PERSON_MS;
    await this.#change({ session: await this.store.signIn(person, { ...session, expires_at }) }, REFRESH_MS);
    return secret;
  }

  /** Returns the person's name in the audit log. If they have no role, their other sessions have none from now on. */
  noteRefused(person: Omit<Person, 'groups'>, hasNoRole: boolean): Promise<string> {
    return this.store.noteRefused(person, hasNoRole);
  }

  /** Ends the secret's own session. False unless the database is known to have it as ended. */
  async signOut(secret: string, address: string): Promise<boolean> {
    const hash = sha256(secret);
    const isCurrent = Boolean(this.#get(hash)) || (await this.#catchUp(WAIT_MS));
    const session = this.#get(hash);
    if (!session) return isCurrent && !this.#unsaved.entries.has(hash);
    return this.#change({ session, end: { at: Date.now(), actor: session.name, address } }, WAIT_MS);
  }

  /** As `signOut`, but undefined if there is no such session. */
  async end(id: string, actor: string, address: string): Promise<boolean | undefined> {
    const session = await this.#find(() => this.#hashById.get(id));
    if (session) return this.#change({ session, end: { at: Date.now(), actor, address } }, WAIT_MS);
    return this.#unsaved.entries.has(this.#hashById.get(id) ?? '') ? false : undefined;
  }

  /** A session with no role is listed, since a change to the roles file would let it in again. */
  async list(ownRef: string) {
    const items = [];
    for (const session of await this.store.open()) {
      const { id, name, address, groups_json, created_at, used_at, expires_at } = session;
      const identity = await this.#identityOf(session);
      const isValid = typeof identity === 'object';
      if (!isValid && identity !== 'no_role' && identity !== 'roles_file_invalid') continue;
      items.push({
        id,
        name,
        via: groups_json === null ? ('token' as const) : ('sso' as const),
        address,
        createdAt: isoTime(created_at),
        usedAt: isoTime(this.#used.has(id) ? Date.now() : used_at),
        expiresAt: isoTime(expires_at ?? (isValid ? (identity.expiresAt ?? null) : null)),
        own: REF + id === ownRef,
      });
    }
    return items;
  }

  /** The roles, and the people to whom they give access, by the groups of their last sign-in. */
  async people() {
    const roles = this.#roles();
    const items = (await this.store.people()).map(({ name, issuer, subject, groups_json, signed_in_at }) => ({
      name,
      issuer,
      subject,
      groups: (JSON.parse(groups_json) as string[]).filter((group) => roles.has(group)),
      signedInAt: isoTime(signed_in_at),
    }));
    return {
      items: items.filter(({ groups }) => groups.length > 0),
      roles: [...roles].map(([group, grant]) => ({ group, ...grant })),
      rolesProblem: this.provider?.roles.mistake ? this.provider.roles.mistake : null,
    };
  }

  async refresh(): Promise<void> {
    try {
      await this.#sync();
    } finally {
      await this.#save();
    }
  }

  async tidy(): Promise<void> {
    const used = [...this.#used];
    await this.store.tidy(used);
    for (const id of used) this.#used.delete(id);
  }

  /** While nothing changes, this reads one row. */
  readonly #sync = inTurns(async () => {
    const changes = new Set(this.#unsaved.entries.values());
    try {
      if (changes.size > 0) await this.store.apply([...changes]);
    } finally {
      // A database that takes no writes may still know of a session that has ended.
      const version = await this.store.version();
      if (version !== this.#version) {
        this.#stored.replace((await this.store.open()).map((session) => [session.hash, session]));
        this.#version = version;
        this.#index();
      }
    }
    if (changes.size > 0)
      this.#unsaved.replace([...this.#unsaved.entries].filter(([, change]) => !changes.has(change)));
  });

  /** In this order, a crash loses no change. */
  async #save(): Promise<void> {
    await this.#stored.save();
    await this.#unsaved.save();
  }

  #catchUp(waitMs: number): Promise<boolean> {
    return withDeadline(waitMs, this.#sync()).then(
      () => true,
      () => false,
    );
  }

  /** Whether the database has the change in time. */
  async #change(change: Change, waitMs: number): Promise<boolean> {
    const { id, hash } = change.session;
    this.#unsaved.replace([...this.#unsaved.entries, [hash, change]]);
    this.#hashById.set(id, hash);
    await this.#catchUp(waitMs);
    // A full disk must keep nobody from the Pause button. The next refresh tries again, and logs why it cannot.
    await this.#save().catch(() => undefined);
    return this.#unsaved.entries.get(hash) !== change;
  }

  #get(hash = ''): Session | undefined {
    const change = this.#unsaved.entries.get(hash);
    return change?.end ? undefined : (change?.session ?? this.#stored.entries.get(hash));
  }

  /** Another `serve` may have begun it a moment ago. */
  async #find(hashOf: () => string | undefined): Promise<Session | undefined> {
    await this.#loaded;
    const hash = hashOf() ?? '';
    if (!this.#stored.entries.has(hash) && !this.#unsaved.entries.has(hash)) await this.#catchUp(WAIT_MS);
    return this.#get(hashOf());
  }

  #index(): void {
    const unsaved = [...this.#unsaved.entries.values()].map(({ session }) => session);
    this.#hashById = new Map(
      [...this.#stored.entries.values(), ...unsaved].map(({ id, hash }) => [id, hash]),
    );
  }

  #roles(): Roles {
    return this.provider?.roles.current() ?? (new Map() as Roles);
  }

  /** Any other name belongs to one token for good. */
  async #authorityOf(tokenName: string): Promise<string> {
    return tokenName === ADMIN.name ? this.#adminAuthority : '';
  }

  async #identityOf({ id, name, authority, groups_json, expires_at }: Session): Promise<Identity | Lapse> {
    const ref = REF + id;
    if ((expires_at ?? Infinity) <= Date.now()) return 'expired';
    if (groups_json === null) {
      const token = authority === (await this.#authorityOf(name)) && (await this.tokenCache.named(name));
      if (token) return { ...token, ref };
      return this.tokenCache.hasExpired({ name }) ? 'token_expired' : 'token_revoked';
    }
    if (authority !== this.provider?.settings.issuer) return 'ended';
    const grants = (JSON.parse(groups_json) as string[]).flatMap((group) => this.#roles().get(group) ?? []);
    if (grants.length > 0) return { name, ref, grants };
    return this.provider.roles.mistake ? 'roles_file_invalid' : 'no_role';
  }
}

/** The secret is 256 random bits, so a plain hash is enough to store. */
function newSession(name: string, authority: string, address: string): { secret: string; session: Session } {
  const [secret, now] = [SECRET + randomBytes(32).toString('base64url'), Date.now()];
  const times = { created_at: now, used_at: now, expires_at: null, ended_at: null };
  const id = randomBytes(12).toString('hex');
  return {
    secret,
    session: { id, hash: sha256(secret), name, authority, groups_json: null, address, ...times },
  };
}
