import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { until } from '../lab/wait.js';
import { tempFolders } from '../store/fixtures.js';
import { SpooledCall } from '../store/spooled-call.js';
import { putWav, sine } from '../unit/audio/files.js';
import { type InspectedInstallation, SOUND, useSetups } from './installation.js';

const setups = useSetups();
const folder = tempFolders();
const NUMBER = '020 7946 0123';

const callFrom = ({ spool }: InspectedInstallation, number: string, name = 'Ada') =>
  new SpooledCall(spool, name, number).talk(200);
const erase = (installation: InspectedInstallation, number: string, rest = {}) =>
  installation.json('/v1/erasures', 'POST', { number, ...rest });
const idsOf = (...calls: SpooledCall[]) =>
  calls
    .map(({ id }) => id)
    .sort()
    .reverse();
const isErased = (installation: InspectedInstallation, { id }: SpooledCall) =>
  until(`${id} to be erased`, async () => (await installation.trail(id)).at(-1) === 'erase admin', {
    timeoutMs: 80_000,
    intervalMs: 200,
  });

describe.each(Object.entries(setups))('%s', (_name, open) => {
  test('without COUNTRY, other spellings are possible, and are erased only once a person includes them', async () => {
    const installation = await open();
    const calls = ['02079460123', '+442079460123', '902079460123', '02089460123'].map((number) =>
      callFrom(installation, number).hangUp(),
    );
    const [national, international, prefixed, stranger] = calls;
    await installation.restart(...calls);

    expect(await erase(installation, NUMBER)).toMatchObject({
      ...{ erased: [national.id], possible: idsOf(international, prefixed), complete: false },
      possibleAs: { [international.id]: '+442079460123' },
    });
    expect(
      await erase(installation, NUMBER, { include: idsOf(international, prefixed, stranger) }),
    ).toMatchObject({
      ...{ erased: idsOf(international, prefixed), possible: [], complete: true },
    });
    expect((await installation.json('/v1/calls')).items).toMatchObject([{ id: stranger.id }]);
    expect(await erase(installation, '02079460123, 02089460123')).toMatchObject({
      status: 400,
      field: 'number',
    });
  });

  test('an unfinished erasure completes after a restart, and waits for a hold that came meanwhile', async () => {
    const installation = await open();
    const [live, held] = [callFrom(installation, '02079460123'), callFrom(installation, '02079460123')];
    await installation.restart();
    await until('the database', async () => (await installation.json('/readyz')).store);
    const { unfinished, complete } = await erase(installation, NUMBER);
    expect([unfinished, complete]).toEqual([idsOf(live, held), false]);
    await until('the hold', async () => (await installation.fetch(`/v1/calls/${held.id}/hold`, 'PUT')).ok);

    for (const call of [live, held]) call.hangUp();
    await installation.restart(held);
    await isErased(installation, live);
    expect(await installation.audioOf(live.id)).toEqual([]);
    await installation.reaches(held.id, 'ready');
    const refusals = async () =>
      (await installation.trail(held.id)).filter((each) => each.startsWith('refuse'));
    await installation.json('/v1/erasures', 'POST', { number: NUMBER, dryRun: true });
    expect(await refusals()).toEqual([]);
    expect((await erase(installation, NUMBER)).held).toEqual([held.id]);
    expect(await refusals()).toEqual(['refuse admin']);
    await installation.fetch(`/v1/calls/${held.id}/hold`, 'DELETE');
    await isErased(installation, held);
    expect(await installation.verify()).toEqual(SOUND);
  });
});

test('a number is found in a name, an attempt, a transfer and a pause, and is not in the audit log', async () => {
  const installation = await setups.embedded({ COUNTRY: 'GB' });
  const { spool } = installation;
  const named = callFrom(installation, 'anonymous', '+44 7700 900555');
  const rung = callFrom(installation, '1')
    .dial('07700900555@mobile', 'Local')
    .refuse('07700900555@mobile', '');
  const transferred = callFrom(installation, '2')
    .dial('carrier', 'PJSIP', '907700900555@carrier')
    .refuse('carrier', '');
  const paused = callFrom(installation, '3');
  spool.claim(paused.id, 2, {
    ...{ at: paused.record.steps[0].at + 200, state: 'paused', source: 'dtmf' },
    ...{ actor: 'Local/07700900555@mobile-00000001;1', leg: 'outside', writer: 'leg' },
  });
  const calls = [named, rung, transferred, paused];
  for (const call of calls) call.wait(100).hangUp();
  await installation.restart(...calls);
  await installation.fetch(`/v1/calls/${named.id}/recording`, 'DELETE', { reason: '07700 900555 asked' });
  await installation.fetch(`/v1/calls/${named.id}/tags/07700900555`, 'PUT');
  await installation.fetch(`/v1/calls/${rung.id}/hold`, 'PUT', { reason: 'claim by 07700900555' });
  expect(await installation.verify()).toEqual(SOUND);
  await installation.fetch(`/v1/calls/${rung.id}/hold`, 'DELETE');
  await (await installation.fetch('/v1/calls.csv?agent=07700900555')).text();

  expect(await erase(installation, '\u202a+44 7700\u2011900555\u202c')).toMatchObject({
    erased: idsOf(...calls),
    complete: true,
  });
  expect(await installation.trail(paused.id)).toContain('pause #@mobile');
  const log = JSON.stringify((await installation.json('/v1/audit?limit=100')).items);
  expect(log).toContain('# asked');
  expect(log).not.toMatch(/7700 ?900555/);
  expect(await installation.verify()).toEqual(SOUND);
});

test('a call that is only in the spool is erased once it is stored', async () => {
  const installation = await setups.embedded();
  await installation.restart();
  await until('the database', async () => (await installation.json('/readyz')).store);
  await installation.sql("create trigger refuse before insert on calls begin select raise(fail, 'no'); end");
  const call = callFrom(installation, '02079460123').hangUp();
  expect(await erase(installation, NUMBER)).toMatchObject({ unfinished: [call.id], complete: false });
  await installation.sql('drop trigger refuse');
  await installation.restart();
  await isErased(installation, call);
});

test("the site's own number, or anonymous, needs `expected`, which must be right", async () => {
  const installation = await setups.embedded();
  const calls = ['anonymous', 'anonymous', '02079460123'].map((number) =>
    callFrom(installation, number).hangUp(),
  );
  await installation.restart(...calls);
  const refused = { status: 409, code: 'unexpected_count' };

  expect(await erase(installation, '100')).toMatchObject({
    ...refused,
    detail: expect.stringContaining('"expected": 3'),
  });
  expect(await erase(installation, 'anonymous')).toMatchObject(refused);
  expect(await erase(installation, NUMBER, { expected: 2 })).toMatchObject(refused);
  await installation.fetch(`/v1/calls/${calls[0].id}/hold`, 'PUT');
  const { warning, matched, fingerprint } = await erase(installation, '100', { dryRun: true });
  expect([warning, matched]).toEqual([expect.stringContaining('3 different parties'), 3]);
  await installation.fetch(`/v1/calls/${calls[0].id}/hold`, 'DELETE');
  expect(await erase(installation, '100', { expected: 3, fingerprint })).toMatchObject(refused);
  expect((await installation.json('/v1/calls')).items).toHaveLength(3);
  expect((await erase(installation, '100', { expected: 3 })).erased).toHaveLength(3);
});

test('an imported call is found by its file name, and no other set of its files brings it back', async () => {
  const [installation, dir] = [await setups.embedded({ COUNTRY: 'GB' }), folder()];
  const wav = putWav(join(dir, '02079460123_1632960123.wav'), sine(500, 500));
  await installation.restart();
  const imported = async () =>
    JSON.parse((await installation.run('import', dir, '--json')).stdout).counts.imported;
  expect(await imported()).toBe(1);
  const [mp3, { items }] = [join(dir, '02079460123_1632960123.mp3'), await installation.json('/v1/calls')];
  writeFileSync(mp3, await installation.mp3(items[0].id));

  // That is the file's time, though it reads as a number too.
  expect(await erase(installation, '01632 960123')).toMatchObject({ erased: [], possible: [items[0].id] });
  expect(await erase(installation, '+442079460123')).toMatchObject({ erased: [items[0].id] });
  expect(await imported()).toBe(0);
  rmSync(wav);
  expect(await imported()).toBe(0);
});

test('after a restore, verify names the erased calls, and erase-again erases them', async () => {
  const installation = await setups.embedded();
  const [data, backup, old] = [installation.settings.DATA_DIR, folder(), folder()];
  const [erased, kept] = ['02079460123', '02089460123'].map((number) =>
    callFrom(installation, number).hangUp(),
  );
  await installation.restart(erased, kept);
  await installation.sql(`vacuum into '${backup}/callreel.db'`);
  for (const name of ['recordings', 'keys'])
    cpSync(join(data, name), join(backup, name), { recursive: true });
  await erase(installation, NUMBER);
  await installation.service.stop();
  cpSync(data, old, { recursive: true });
  rmSync(data, { recursive: true });
  cpSync(backup, data, { recursive: true });
  cpSync(join(old, 'erased-calls'), join(data, 'erased-calls'));

  expect((await installation.verify()).faults).toEqual([
    expect.stringContaining(`${erased.id}: the call was erased, and is back`),
  ]);
  expect(await installation.run('erase-again', join(old, 'erased-calls'))).toMatchObject({
    status: 0,
    stdout: '1 erased again\n',
  });
  expect([await installation.audioOf(erased.id), await installation.verify()]).toEqual([[], SOUND]);
  expect(await installation.audioOf(kept.id)).toHaveLength(1);
});
