import { cpSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import Sqlite from 'better-sqlite3';
import { query } from '../lab/postgres.js';
import { tempFolders } from './fixtures.js';
import { Installation } from './installation.js';
import { postgres, usePostgres } from './servers.js';
import { Process } from './service.js';
import { SpooledCall } from './spooled-call.js';
import { says, transcribe } from './transcripts-contract.js';

// released/ holds what version 0.1.0 stored for four made-up calls, and what its API said of them.
const RELEASED = new URL('released/', import.meta.url);
const read = (name: string) => readFileSync(new URL(name, RELEASED), 'utf8');
const { token, calls, stats } = JSON.parse(read('answers.json'));

usePostgres(Process.killAll);
const folder = tempFolders();

const engines = {
  async SQLite({ settings }: Installation, more: (pbx: string) => string) {
    new Sqlite(join(settings.DATA_DIR, 'callreel.db')).exec(read('sqlite.sql') + more('local')).close();
  },
  async PostgreSQL({ settings }: Installation, more: (pbx: string) => string) {
    settings.DATABASE_URL = await postgres.createDatabase();
    await query(settings.DATABASE_URL, read('postgres.sql'));
    await query(settings.DATABASE_URL, more(`${hostname()}:${settings.HTTP_PORT}`));
  },
};

test.each(Object.entries(engines))('what 0.1.0 stored in %s opens whole', async (_name, restore) => {
  const installation = await Installation.in(folder());
  cpSync(new URL('data', RELEASED), installation.settings.DATA_DIR, { recursive: true });
  const added = new SpooledCall(installation.spool).talk(200).hangUp();
  // Its merge was queued before the upgrade.
  const job = JSON.stringify({ record: added.record, gap: 'skip' });
  await restore(installation, (pbx) => `insert into jobs values ('${added.id}', '${pbx}', '${job}', 0, 0)`);
  await installation.serve();
  await installation.reaches(added.id, 'ready');
  const ask = async (path: string) => (await installation.fetch(path, 'GET', undefined, token)).json();
  const named = (name: string) => calls.find(({ from }) => from.name === name);

  expect(await installation.run('verify')).toMatchObject({ status: 0 });
  expect((await ask('/v1/calls')).items.filter(({ id }) => id !== added.id)).toMatchObject(calls);
  expect(await ask('/v1/stats?groupBy=endpoint')).toMatchObject(stats);
  expect((await ask('/v1/calls?tag=vip&endpoint=101')).items).toMatchObject([named('Zoë Müller')]);
  expect((await ask('/v1/calls?tag=VIP')).items).toMatchObject([named('Zoë Müller')]);
  // So has migration 11, of the code that makes the text for searching.
  for (const q of ['muller zoe', '020 794'])
    expect((await ask(`/v1/calls?q=${q}`)).items).toContainEqual(
      expect.objectContaining({ id: named('Zoë Müller').id }),
    );
  const held = calls.find(({ hold }) => hold);
  expect((await ask('/v1/calls?matter=dispute')).items).toMatchObject([
    { id: held.id, holds: [{ ...held.hold, matter: 'dispute' }] },
  ]);
  expect(await installation.json('/v1/holds')).toEqual({ items: [{ matter: 'dispute', calls: 1 }] });
  // Migration 6 has its own copy of the code that makes a call's keys, and the two must agree.
  for (const { id, from, attempts } of calls) {
    const filters = [{ number: from.number }, ...attempts.map(({ endpoint }) => ({ endpoint }))];
    const { agents } = await ask(`/v1/calls/${id}`);
    for (const filter of [...filters, ...agents.map((agent: string) => ({ agent }))]) {
      const { items } = await ask(`/v1/calls?${new URLSearchParams(filter)}`);
      expect(items.map((call) => call.id)).toContain(id);
    }
  }

  expect(await ask(`/v1/calls/${named('Zoë Müller').id}`)).toMatchObject({
    ...{ trunk: null, waitMs: 0, abandoned: false, attempts: [{ cause: null }] },
    recording: { missed: false, missedAt: null, excluded: false },
  });
  expect((await ask(`/v1/calls/${held.id}`)).attributes).toEqual({});
  await installation.fetch(`/v1/calls/${held.id}/attributes`, 'PATCH', { order: 'INV/7' });
  expect((await ask('/v1/calls?q=inv/')).items).toMatchObject([{ id: held.id }]);
  // Migration 10 has its own copy of the code that indexes a call's numbers.
  const erasure = { number: '+44 20 7946 0000', dryRun: true };
  expect(await installation.json('/v1/erasures', 'POST', erasure)).toMatchObject({
    possible: [named('Ada').id],
    matched: 1,
  });
  // That release did not store the trunk of an inbound call.
  expect((await ask('/v1/stats?groupBy=trunk')).groups).toMatchObject([
    { key: '', calls: { total: 4, answered: 1 } },
    { key: 'carrier', calls: { total: 1 } },
  ]);
  expect(await ask('/v1/coverage?since=2026-01-31&until=2026-02-01')).toMatchObject({
    unwatchedMs: 86_400_000,
  });

  const notesPath = `/v1/calls/${named('Ada').id}/notes`;
  const note = await installation.json(notesPath, 'POST', { text: 'Polite', atMs: 100 });
  expect(await ask(notesPath)).toEqual({ items: [note] });

  await installation.withDatabase((database) => transcribe(database, held.id, says('A refund')));
  expect((await installation.json('/v1/calls?said=refund')).items).toMatchObject([{ id: held.id }]);

  const redaction = { fromMs: 200, toMs: 300, reason: 'PIN' };
  expect(
    (await installation.fetch(`/v1/calls/${named('Ada').id}/redactions`, 'POST', redaction)).status,
  ).toBe(200);
  expect(await installation.run('verify')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Checked 5 calls/),
  });
});
