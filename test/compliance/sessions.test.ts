import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { sql } from 'kysely';
import { moveSessions } from '../../src/auth/move-sessions.js';
import { RolesFile } from '../../src/auth/roles-file.js';
import { IDLE_MS, MAX_SESSIONS, SessionStore } from '../../src/auth/session-store.js';
import { Sessions } from '../../src/auth/sessions.js';
import { TokenCache } from '../../src/auth/token-cache.js';
import { type Identity, scopeBeyond } from '../../src/auth/visibility.js';
import { type Backend, openBackend } from '../../src/cli/backend.js';
import { openServices } from '../../src/cli/services.js';
import { DAY_MS, HOUR_MS } from '../../src/lib/time.js';
import { type OidcSettings, loadStoreSettings } from '../../src/settings/settings.js';
import { Spool } from '../../src/spool/spool.js';
import { backend, control, folder, open, send, tokenFor } from '../store/api.js';
import { recordingLog } from '../store/fixtures.js';
import { postgres, usePostgres } from '../store/servers.js';
import { someCall } from '../store/spooled-call.js';

const ISSUER = 'https://login.example.com';
const ADDRESS = '192.0.2.1';
const ada = (subject = '1') => ({ issuer: ISSUER, subject, name: 'sso:ada@example.com', groups: ['leads'] });

const opened: Backend[] = [];
usePostgres(async () => undefined);
afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(opened.splice(0).map((each) => each.close()));
});

/** A database, and a way to start the sessions of a `serve` on it. */
async function site(engine: string) {
  const [dataDir, log] = [folder(), recordingLog()];
  const settings = loadStoreSettings(undefined, {
    CALLREEL_DATA_DIR: dataDir,
    ...(engine === 'PostgreSQL' && { CALLREEL_DATABASE_URL: await postgres.createDatabase() }),
  });
  const own = await openBackend(settings, log);
  opened.push(own);
  const { eventLog, tokens } = await openServices(settings, own, log, {
    pbx: 'east',
    spool: new Spool(folder()),
  });
  const db = await own.database.ready();
  const store = new SessionStore(own.database, eventLog);
  writeFileSync(join(dataDir, 'roles'), '[leads]\nscopes = control\n');
  const roles = new RolesFile(join(dataDir, 'roles'), log);
  async function serve({ dir = folder(), adminToken = 'admin-token', issuer = ISSUER } = {}) {
    const tokenCache = new TokenCache(own.database, { dataDir: dir, adminToken });
    await tokenCache.refresh().catch(() => undefined);
    const provider = { settings: { issuer } as OidcSettings, roles };
    return new Sessions(store, tokenCache, { dataDir: dir, adminToken }, provider);
  }
  const trail = async () =>
    (await db.selectFrom('audit').select('entry').orderBy('seq').execute())
      .map(({ entry }) => JSON.parse(entry))
      .map(({ action, actor }) => `${action} ${actor}`);
  const goDown = () => jest.spyOn(own.database, 'ready').mockRejectedValue(new Error('the database is down'));
  return { db, store, tokens, serve, trail, goDown };
}

const later = (ms: number) => jest.spyOn(Date, 'now').mockReturnValue(Date.now() + ms);

describe.each(['SQLite', 'PostgreSQL'])('on %s', (engine) => {
  test('a session holds on every serve at once, and ends on every one, with its links', async () => {
    const { serve, trail } = await site(engine);
    const [east, west] = [await serve(), await serve()];
    const [secret, other] = [
      await east.beginForPerson(ada(), ADDRESS),
      await east.beginForPerson(ada(), ADDRESS),
    ];
    const { ref, name } = (await west.identify(secret)) as Identity;
    expect(await west.named(ref)).toMatchObject({ name, grants: [{ scopes: ['control'] }] });

    expect([await east.signOut(secret, ADDRESS), await east.signOut(secret, ADDRESS)]).toEqual([true, true]);
    await west.refresh();
    expect([await west.identify(secret), await west.named(ref)]).toEqual(['ended', undefined]);
    expect(await west.identify(other)).toMatchObject({ name });
    expect(await trail()).toEqual([`sign-in ${name}`, `sign-in ${name}`, `sign-out ${name}`]);
  });

  test('three subjects with one email are three people, and a new email is not a new person', async () => {
    const { serve, trail } = await site(engine);
    const sessions = await serve();
    for (const person of [ada('1'), ada('2'), { ...ada('3'), name: 'sso:Ada@example.com' }, ada('2')])
      await sessions.beginForPerson(person, ADDRESS);
    await sessions.beginForPerson({ ...ada('1'), name: 'sso:lovelace@example.com' }, ADDRESS);
    const entries = await trail();
    expect(
      entries.map((entry) => entries.findIndex((each) => each.toLowerCase() === entry.toLowerCase())),
    ).toEqual([0, 1, 2, 1, 0]);
    expect((await sessions.people()).items.map(({ subject }) => subject).sort()).toEqual(['1', '2', '3']);
  });

  test('with the database down, sessions outlast a restart, and sign-ins and sign-outs wait for it', async () => {
    const { serve, tokens, trail, goDown } = await site(engine);
    await tokens.create('agent', ['control'], 'test');
    const dir = folder();
    const first = await serve({ dir });
    const [stays, leaves] = [
      await first.beginForPerson(ada('1'), ADDRESS),
      await first.beginForPerson(ada('1'), ADDRESS),
    ];
    await first.refresh();

    const down = goDown();
    const agent = await first.beginForToken('agent', ADDRESS);
    expect([await first.signOut(leaves, ADDRESS), await first.signOut(leaves, ADDRESS)]).toEqual([
      false,
      false,
    ]);
    await expect(first.beginForPerson(ada('2'), ADDRESS)).rejects.toThrow('down');
    const states = (sessions: Sessions) =>
      Promise.all([stays, agent, leaves].map((each) => sessions.identify(each)));
    const expected = [{ name: ada().name }, { name: 'agent', grants: [{ scopes: ['control'] }] }, 'ended'];
    const restarted = await serve({ dir });
    expect(await states(restarted)).toMatchObject(expected);
    const files = readdirSync(dir).map((name) => readFileSync(join(dir, name), 'utf8'));
    expect([stays, agent, leaves].filter((secret) => files.join().includes(secret.slice(4)))).toEqual([]);

    down.mockRestore();
    await restarted.refresh();
    expect(await restarted.signOut(leaves, ADDRESS)).toBe(true);
    expect(await states(await serve())).toMatchObject(expected);

    // The first process still has both changes, as after a crash before it could note that they were stored.
    await restarted.signOut(agent, ADDRESS);
    await first.refresh();
    expect(await first.identify(agent)).toBe('ended');
    expect((await trail()).filter((entry) => entry.startsWith('sign-out'))).toHaveLength(1);
  });

  test('a session ends with its time, its token, its provider or its groups, and is cleaned up', async () => {
    const { db, serve, tokens } = await site(engine);
    await tokens.create('temp', ['read'], 'test', { expiresAt: Date.now() + HOUR_MS });
    const sessions = await serve();
    const person = await sessions.beginForPerson(ada(), ADDRESS);
    const [temp, admin] = [
      await sessions.beginForToken('temp', ADDRESS),
      await sessions.beginForToken('admin', ADDRESS),
    ];
    await sessions.refresh();
    const changed = await serve({ adminToken: 'new', issuer: 'https://other.example.com' });
    await changed.refresh();
    expect([await changed.identify(admin), await changed.identify(person)]).toEqual([
      'token_revoked',
      'ended',
    ]);
    expect(await sessions.noteRefused(ada('2'), true)).toMatch(/^sso:ada@example.com#\w{8}$/);
    expect(await sessions.noteRefused(ada(), true)).toBe(ada().name);
    await sessions.refresh();
    expect(await sessions.identify(person)).toBe('no_role');

    const left = async () => {
      await sessions.tidy();
      return (await db.selectFrom('sessions').select('name').orderBy('name').execute()).map(
        ({ name }) => name,
      );
    };
    later(8 * HOUR_MS);
    expect([await sessions.identify(person), await sessions.identify(temp)]).toEqual([
      'expired',
      'token_expired',
    ]);
    expect(await sessions.list('')).toMatchObject([{ name: 'admin' }]);
    later(DAY_MS + 1);
    expect(await left()).toEqual(['admin', 'temp']);
    await sessions.identify(admin);
    later(IDLE_MS);
    expect(await left()).toEqual(['admin']);
  });

  test('a flood of sessions pushes out only its own, and costs an idle serve nothing', async () => {
    const { db, store, serve } = await site(engine);
    const sessions = await serve();
    const person = await sessions.beginForPerson(ada(), ADDRESS);
    await sql`
      with recursive n (i) as (select 1 union all select i + 1 from n where i < ${sql.lit(MAX_SESSIONS + 5)})
      insert into sessions select 'id' || i, 'hash' || i, 'admin', '', null, '', 0, ${sql.lit(Date.now())}, null, null from n`.execute(
      db,
    );
    const newest = await sessions.beginForToken('admin', ADDRESS);
    await sessions.refresh();
    expect(await store.open()).toHaveLength(MAX_SESSIONS);
    const reads = jest.spyOn(store, 'open');
    await sessions.refresh();
    expect([await sessions.identify(person), await sessions.identify(newest)]).toMatchObject([
      { name: ada().name },
      { name: 'admin' },
    ]);
    expect(reads).not.toHaveBeenCalled();
  });
});

test('migrate carries people and sessions, but none into the name of someone else', async () => {
  const [from, to] = [await site('SQLite'), await site('PostgreSQL')];
  const [source, target] = [await from.serve(), await to.serve()];
  const grace = await source.beginForPerson({ ...ada('7'), name: 'sso:grace' }, ADDRESS);
  const namesake = await source.beginForPerson(ada('1'), ADDRESS);
  await target.beginForPerson(ada('2'), ADDRESS);
  await moveSessions(from.db, to.db);
  expect([await target.identify(grace), await target.identify(namesake)]).toMatchObject([
    { name: 'sso:grace' },
    'ended',
  ]);
  await target.signOut(grace, ADDRESS);
  await moveSessions(from.db, to.db);
  await target.refresh();
  expect([await target.identify(grace), (await target.people()).items.length]).toEqual(['ended', 3]);
});

describe('over HTTP', () => {
  const bearer = ({ body }: { body: { token: string } }) => ({ authorization: `Bearer ${body.token}` });
  const signIn = async (token: Record<string, string>) => bearer(await send('POST /v1/sessions', token));
  const create = (body: object, token = {}) => send('POST /v1/tokens', token, JSON.stringify(body));

  test("an admin ends one of a token's sessions, with its event stream, and revoking ends the rest", async () => {
    const token = bearer(await create({ name: 'desk', scopes: ['read'] }));
    const first = await signIn(token);
    const [{ id }] = (await send('GET /v1/sessions')).body.items;
    const second = await signIn(token);
    expect((await send('POST /v1/sessions', first)).status).toBe(403);
    expect((await send('POST /auth/sign-out', token)).status).toBe(400);
    const stream = (await open('GET /v1/events', first)).text().catch(() => 'cut off');
    const reasons = () =>
      Promise.all(
        [first, second, token].map(async (each) => {
          const { status, body } = await send('GET /v1/me', each);
          return body.reason ?? status;
        }),
      );

    expect((await send(`DELETE /v1/sessions/${id}`)).status).toBe(204);
    expect([await stream, await reasons()]).toEqual(['cut off', ['ended', 200, 200]]);
    expect((await send(`DELETE /v1/sessions/${id}`)).status).toBe(404);
    expect((await send('GET /v1/audit?action=sign-out')).body.items).toMatchObject([
      { actor: 'admin', detail: { name: 'desk' } },
    ]);
    expect((await send('DELETE /v1/tokens/desk')).status).toBe(204);
    expect(await reasons()).toEqual(['ended', 'token_revoked', 401]);
    expect((await send('GET /v1/sessions')).body.items).toEqual([]);
    expect((await create({ name: 'desk', scopes: ['read'] })).body.code).toBe('name_taken');
  });

  test('while the database hangs, an agent signs in and pauses, and a sign-out is not confirmed', async () => {
    const token = await tokenFor('agent', ['control']);
    const call = someCall();
    control.command.mockResolvedValue(call);
    jest.spyOn(backend.database, 'ready').mockReturnValue(new Promise(() => undefined));
    const session = await signIn(token);
    expect((await send(`POST /v1/calls/${call.id}/pause`, session)).status).toBe(200);
    expect((await send('POST /auth/sign-out', session)).body.code).toBe('store_unavailable');
    jest.restoreAllMocks();
    expect((await send('GET /v1/me', session)).status).toBe(401);
  });

  test('nobody creates a token with more than they hold', async () => {
    const expiresAt = Date.now() + DAY_MS;
    const officer = await signIn(await tokenFor('officer', ['admin', 'read'], { expiresAt }));
    const until = (ms: number) => ({ name: 'new', expiresAt: new Date(expiresAt + ms).toISOString() });
    for (const body of [
      { ...until(0), scopes: ['read', 'listen'] },
      { ...until(1), scopes: ['read'] },
      { name: 'new', scopes: ['read'] },
    ])
      expect((await create(body, officer)).status).toBe(403);
    const created = await create({ ...until(0), scopes: ['read', 'audit'], queues: ['sales'] }, officer);
    expect((await send('GET /v1/me', bearer(created))).body).toMatchObject({
      scopes: ['read', 'audit'],
      limits: { agents: [], queues: ['sales'], tags: [] },
    });

    const only = (...queues: string[]) => ({ agents: [], queues, tags: [] });
    const lead: Identity = {
      name: 'lead',
      ref: 'lead',
      grants: [
        { scopes: ['admin'], limits: null },
        { scopes: ['listen'], limits: only('a', 'b') },
      ],
    };
    const beyond = [null, only('a', 'c'), { ...only('a'), tags: ['a'] }, only('a')].map((limits) =>
      scopeBeyond(lead, { scopes: ['admin', 'listen'], limits }),
    );
    expect(beyond).toEqual(['listen', 'listen', 'listen', undefined]);
  });

  test.each([
    [{ name: 'admin' }, 'name'],
    [{ name: 'sso:ada' }, 'name'],
    [{ scopes: [] }, 'scopes'],
    [{ agents: [] }, 'agents'],
    [{ tags: ['a b'] }, 'tags'],
    [{ expiresAt: '2020-01-01T00:00:00Z' }, 'expiresAt'],
  ])('a token with %j is refused', async (wrong, field) => {
    expect(await create({ name: 'new', scopes: ['read'], ...wrong })).toMatchObject({
      status: 400,
      body: { field },
    });
  });
});
