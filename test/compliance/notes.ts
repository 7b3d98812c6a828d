import { expect, test } from '@jest/globals';
import { SpooledCall } from '../store/spooled-call.js';
import { type Open, SOUND, isInSqliteFiles } from './installation.js';

const TEXT = `<img src=x> '); drop table notes; -- \\u0000 Żółć שלום 📞\r\n=1+1`;

/** What depends on the database. The rest is in notes.test.ts. */
export function notes(open: Open): void {
  test.concurrent('notes stay text, keep to their limit in a race, and go with their call', async () => {
    const installation = await open();
    const [erased, expired] = ['+4471', '+4472'].map((number) =>
      new SpooledCall(installation.spool, 'Ada', number).talk(500).hangUp(),
    );
    await installation.restart(erased, expired);
    const add = ({ id }: SpooledCall, text: string, atMs?: number) =>
      installation.fetch(`/v1/calls/${id}/notes`, 'POST', { text, atMs });

    await add(expired, 'At the start', 0);
    await add(expired, TEXT);
    for (let atMs = 1; atMs <= 92; atMs++) await add(expired, `Private ${atMs}`, atMs);
    const answers = await Promise.all(
      Array.from({ length: 10 }, (_, index) => add(expired, `Late ${index}`, 99)),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([
      ...Array(6).fill(201),
      ...Array(4).fill(409),
    ]);
    const { items } = await installation.json(`/v1/calls/${expired.id}/notes`);
    expect(items.slice(0, 2)).toMatchObject([
      { text: TEXT, atMs: null },
      { text: 'At the start', atMs: 0 },
    ]);
    expect(isInSqliteFiles(installation, 'Private')).toBe(!installation.settings.DATABASE_URL);

    const erasure = installation.json('/v1/erasures', 'POST', { number: '+4471' });
    for (let index = 0, status = 201; status !== 404; index++) {
      status = (await add(erased, `Private ${index % 50}`)).status;
      expect([201, 404]).toContain(status);
    }
    expect(await erasure).toMatchObject({ erased: [erased.id] });
    Object.assign(installation.settings, { RETENTION_DAYS: '1', RETENTION_DETAILS_DAYS: '1' });
    expect(await installation.run('retention')).toMatchObject({ status: 0 });

    expect(isInSqliteFiles(installation, 'Private')).toBe(false);
    // The constraint is broken, and the statement throws, if any note is left.
    await installation.sql('create table probe (notes bigint check (notes = 0))');
    await installation.sql('insert into probe select count(*) from notes');
    expect(await installation.verify()).toEqual(SOUND);
  });
}
