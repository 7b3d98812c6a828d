import { createHash } from 'node:crypto';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { tempFolders } from '../store/fixtures.js';
import { SpooledCall } from '../store/spooled-call.js';
import { SOUND, stock, useSetups } from './installation.js';

const folder = tempFolders();

describe.each(Object.entries(useSetups()))('%s', (_name, open) => {
  test('the calls of a search are downloaded as a ZIP, and held together', async () => {
    const installation = await open();
    const { spool } = installation;
    const [first, second, deleted, other] = [
      new SpooledCall(spool, 'Ada Lovelace', '+442079460000').talk(500),
      new SpooledCall(spool, '=LOVELACE', '../../etc/x').talk(900),
      new SpooledCall(spool, 'Lovelace Ltd').talk(500),
      new SpooledCall(spool, 'Grace').talk(500),
    ].map((call) => call.hangUp());
    await installation.restart(first, second, deleted, other);
    await installation.fetch(`/v1/calls/${deleted.id}/recording`, 'DELETE');

    const cwd = folder();
    const response = await installation.fetch('/v1/recordings.zip?q=lovel');
    expect(response.headers.get('content-length')).toBeNull();
    writeFileSync(join(cwd, 'all.zip'), Buffer.from(await response.arrayBuffer()));
    await stock('unzip', ['all.zip', '-d', 'out'], { cwd });
    const nameOf = ({ id }, from: string) =>
      `20260131T090000Z_inbound_${from}_to_100_${id.split('-')[1]}.mp3`;
    const names = [nameOf(first, '+442079460000'), nameOf(second, 'etcx')];
    expect(readdirSync(join(cwd, 'out')).sort()).toEqual([...names, 'index.csv']);
    const index = readFileSync(join(cwd, 'out/index.csv'), 'utf8');
    for (const [place, { id }] of [first, second].entries()) {
      const sha256 = createHash('sha256')
        .update(readFileSync(join(cwd, 'out', names[place])))
        .digest('hex');
      expect(sha256).toBe((await installation.json(`/v1/calls/${id}`)).recording.sha256);
      expect(index.split('\r\n').find((line) => line.startsWith(id))).toContain(`,${names[place]},`);
      expect(await installation.trail(id)).toContain('download admin');
    }
    expect(index).toMatch(new RegExp(`^${deleted.id},.*,,recording_deleted,,,\r$`, 'm'));
    const { items } = await installation.json('/v1/audit?action=export');
    expect(items).toMatchObject([{ detail: { format: 'zip', calls: 3 } }]);
    expect(JSON.stringify(items)).not.toContain('lovel');

    const hold = (body: object, query = '?q=lovel') => installation.json(`/v1/holds${query}`, 'POST', body);
    expect(await hold({}, '')).toMatchObject({ status: 400, field: 'query' });
    expect(await hold({ dryRun: true })).toMatchObject({ placed: 3, alreadyHeld: 0 });
    expect(await hold({ reason: 'dispute' })).toEqual({ placed: 3, alreadyHeld: 0 });
    expect(await hold({})).toEqual({ placed: 0, alreadyHeld: 3 });
    expect((await installation.fetch(`/v1/calls/${first.id}/recording`, 'DELETE')).status).toBe(409);
    expect(await installation.trail(second.id)).toContain('hold admin');
    expect((await installation.json(`/v1/calls/${other.id}`)).hold).toBeNull();
    expect(await installation.verify()).toEqual(SOUND);
  });

  test('an erasure finds every spelling of the number, and its dry run shows them', async () => {
    const installation = await open({ COUNTRY: 'GB' });
    const numbers = ['+442079460000', '02079460000', '02079460000', '442079460000', '+442079460001'];
    const calls = numbers.map((number) =>
      new SpooledCall(installation.spool, 'Ada', number).talk(300).hangUp(),
    );
    await installation.restart(...calls);
    const erase = (dryRun: boolean) =>
      installation.json('/v1/erasures', 'POST', { number: '020 7946 0000', dryRun });
    const left = async () =>
      (await installation.json('/v1/calls?q=794600')).items.map(({ from }) => from.number);

    expect((await erase(true)).spellings).toEqual({ '+442079460000': 1, '02079460000': 2, 442079460000: 1 });
    expect(await left()).toHaveLength(5);
    expect((await erase(false)).erased).toHaveLength(4);
    expect(await left()).toEqual(['+442079460001']);
    expect(await installation.verify()).toEqual(SOUND);
  });

  test('a retention run deletes the calls that were confirmed, or none', async () => {
    const installation = await open({ RETENTION_TAGS: 'brief=1' });
    const calls = Array.from({ length: 5 }, () => new SpooledCall(installation.spool).talk(300).hangUp());
    const ids = calls.map(({ id }) => id);
    await installation.restart(...calls);
    await installation.service.logs('retention has run');
    for (const id of ids.slice(2)) await installation.fetch(`/v1/calls/${id}/hold`, 'PUT', { reason: 'A' });
    for (const id of ids) await installation.fetch(`/v1/calls/${id}/tags/Brief`, 'PUT');
    await installation.fetch(`/v1/calls/${ids[4]}/hold`, 'PUT', { reason: 'B' });
    const run = (expected: number) => installation.json('/v1/retention', 'POST', { expected });
    const ready = async () => (await installation.json('/v1/calls?recordingState=ready')).items;

    expect(await installation.json('/v1/retention')).toMatchObject({ due: 2, held: 3, calls: 2 });
    await installation.fetch('/v1/holds/release', 'POST', { matter: 'A' });
    expect(await run(2)).toMatchObject({ status: 409, code: 'unexpected_count' });
    expect(await ready()).toHaveLength(5);
    expect(await run(4)).toMatchObject({ due: 4, held: 1, failed: 0 });
    expect(await ready()).toMatchObject([{ id: ids[4] }]);
    expect(await installation.verify()).toEqual(SOUND);

    await installation.sql(`update calls set hold_json = replace(hold_json, '"B"', '"A"')`);
    expect((await installation.verify()).faults).toEqual([`${ids[4]}: its legal hold was removed`]);
  });

  test("retention erases a call's details too, unless a hold or a tag keeps it", async () => {
    const installation = await open();
    const calls = [1, 2, 3].map(() => new SpooledCall(installation.spool).talk(300).hangUp());
    const unanswered = new SpooledCall(installation.spool).hangUp();
    const [expired, held, tagged] = calls.map(({ id }) => id);
    await installation.restart(...calls, unanswered);
    await installation.fetch(`/v1/calls/${held}/hold`, 'PUT');
    await installation.fetch(`/v1/calls/${tagged}/tags/keep`, 'PUT');
    const left = async () => (await installation.json('/v1/calls')).items.map(({ id }) => id).sort();
    const policy = { RETENTION_DETAILS_DAYS: '2', RETENTION_TAGS: 'keep=forever' };
    Object.assign(installation.settings, policy);

    expect((await installation.run('retention', '--dry-run')).stdout).toContain(`${expired} and its details`);
    expect(await left()).toHaveLength(4);
    expect((await installation.run('retention')).status).toBe(0);
    expect(await left()).toEqual([held, tagged].sort());
    expect(await installation.audioOf(expired)).toEqual([]);
    expect((await installation.trail(expired)).at(-1)).toMatch(/^erase /);
    expect(await installation.verify()).toEqual(SOUND);
  });
});
