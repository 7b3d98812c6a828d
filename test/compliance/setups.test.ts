import { join } from 'node:path';
import { afterAll, describe, expect, test } from '@jest/globals';
import Sqlite from 'better-sqlite3';
import { tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { START, SpooledCall } from '../store/spooled-call.js';
import { says, transcribe } from '../store/transcripts-contract.js';
import { attributes } from './attributes.js';
import { evidence } from './evidence.js';
import { recordingChanges } from './recording-changes.js';
import { SOUND, useSetups } from './installation.js';
import { notes } from './notes.js';
import { transcripts } from './transcripts.js';
import { webhooks } from './webhooks.js';

const setups = useSetups();
const folder = tempFolders();

describe.each(Object.entries(setups))('%s', (_name, open) => {
  afterAll(Process.killAll);
  recordingChanges(open);
  evidence(open, folder);
  notes(open);
  transcripts(open);
  webhooks(open);
  attributes(open);
});

test('migrate carries the evidence along, and what was redacted or erased between two runs', async () => {
  const old = await setups.embedded();
  old.settings.AGE_RECIPIENTS = (await old.run('keys', 'generate')).stdout.trim().split('=')[1];
  const [held, redacted, erased] = ['1', '2', '3'].map((number) =>
    new SpooledCall(old.spool, 'Ada', number).talk(900).hangUp(),
  );
  await old.restart(held, redacted, erased);
  const token = (await old.run('token', 'create', 'crm', '--scopes', 'read')).stdout.trim();
  const notesPath = `/v1/calls/${redacted.id}/notes`;
  const withdrawn = await old.json(notesPath, 'POST', { text: 'Withdrawn' });
  await old.withDatabase((database) => transcribe(database, redacted.id, says('secret'), says('kept', 1400)));
  const moved = await setups['PostgreSQL and S3']({ DATA_DIR: old.settings.DATA_DIR });
  expect(await moved.run('migrate')).toMatchObject({ status: 0, stderr: '' });

  await old.fetch(`/v1/calls/${held.id}/hold`, 'PUT', { reason: 'case 7' });
  await old.fetch(`/v1/calls/${held.id}/tags/dispute`, 'PUT');
  await old.fetch(`/v1/calls/${held.id}/attributes`, 'PATCH', { order: 'INV/7' });
  await old.fetch(`/v1/calls/${redacted.id}/redactions`, 'POST', { fromMs: 0, toMs: 400, reason: 'CVV' });
  await old.fetch(`${notesPath}/${withdrawn.id}`, 'DELETE');
  const note = await old.json(notesPath, 'POST', { text: 'Kept', atMs: 5 });
  await old.fetch('/v1/erasures', 'POST', { number: '3' });
  const [calls, trail] = [await old.json('/v1/calls'), await old.trail(redacted.id)];
  await old.service.stop();
  const watched = { pbx: 'local', since: START, until: START + 60_000 };
  const sqlite = new Sqlite(join(old.settings.DATA_DIR, 'callreel.db'));
  sqlite.prepare('insert into watched values (@pbx, @since, @until)').run(watched);
  sqlite.close();
  expect(await moved.run('migrate')).toMatchObject({ status: 0, stderr: '' });

  await moved.restart();
  expect(await (await moved.fetch('/v1/calls', 'GET', undefined, token)).json()).toEqual(calls);
  expect((await moved.json('/v1/calls?matter=case 7')).items).toMatchObject([{ id: held.id }]);
  for (const query of ['attribute=order:INV/7', 'q=inv/'])
    expect((await moved.json(`/v1/calls?${query}`)).items).toMatchObject([{ id: held.id }]);
  expect((await moved.json('/v1/stats?groupBy=trunk')).groups).toMatchObject([
    { key: 'carrier', calls: { total: 2 } },
  ]);
  const period = 'since=2026-01-31T09:00:00Z&until=2026-01-31T09:03:00Z';
  expect(await moved.json(`/v1/coverage?${period}`)).toMatchObject({ unwatchedMs: 120_000 });
  expect(await moved.json(notesPath)).toEqual({ items: [note] });
  expect(await moved.trail(redacted.id)).toEqual(trail);
  expect(await moved.json(`/v1/calls/${redacted.id}/transcript`)).toEqual({ segments: [says('kept', 1400)] });
  expect(await moved.audioOf(redacted.id)).toEqual(await old.audioOf(redacted.id));
  expect(await moved.audioOf(erased.id)).toEqual([]);
  expect(await moved.verify()).toEqual(SOUND);
});

test('migrate makes transcripts searchable in PostgreSQL', async () => {
  const old = await setups.embedded();
  const call = new SpooledCall(old.spool).talk(200).hangUp();
  await old.restart(call);
  await old.withDatabase((database) => transcribe(database, call.id, says('A refund, please')));
  await old.service.stop();
  const moved = await setups['PostgreSQL and S3']({ DATA_DIR: old.settings.DATA_DIR });
  expect(await moved.run('migrate')).toMatchObject({ status: 0, stderr: '' });
  await moved.restart();
  expect((await moved.json('/v1/calls?said=refund')).items).toMatchObject([{ id: call.id }]);
  // A move is no restore.
  expect((await moved.fetch('/v1/retention', 'POST', {})).status).toBe(200);
});
