import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { setScan } from '../../src/db/calls/changes.js';
import { selectTranscript } from '../../src/db/calls/transcripts.js';
import { until } from '../lab/wait.js';
import { SpooledCall } from '../store/spooled-call.js';
import { FLAGGED, says, transcribe } from '../store/transcripts-contract.js';
import { type InspectedInstallation, type Open, SOUND, isInSqliteFiles, stock } from './installation.js';

/** Follows a word that nothing else has. Its first letter is not looked for, since FTS5 may share that with the word before. */
function watch(installation: InspectedInstallation, word: string) {
  const isInFiles = () => isInSqliteFiles(installation, word.slice(1));
  const isFound = async () => (await installation.json(`/v1/calls?said=${word}`)).items?.length > 0;
  return {
    async isKept() {
      expect([word, await isFound(), isInFiles()]).toEqual([word, true, !installation.settings.DATABASE_URL]);
    },
    async isGone() {
      expect([word, await isFound()]).toEqual([word, false]);
      await until(`no trace of ${word}`, () => !isInFiles(), { timeoutMs: 30_000 });
    },
  };
}

const textsOf = async (installation: InspectedInstallation, id: string) =>
  (await installation.json(`/v1/calls/${id}/transcript`)).segments.map(({ text }) => text);

const redact = (installation: InspectedInstallation, id: string, fromMs: number, toMs: number) =>
  installation.json(`/v1/calls/${id}/redactions`, 'POST', { fromMs, toMs, reason: 'private' });

/** A transcript has its recording's lifetime and encryption. */
export function transcripts(open: Open): void {
  test.concurrent('a redaction, a deletion, an erasure and retention leave no word behind', async () => {
    const installation = await open();
    const calls = ['+4471', '+4472', '+4473'].map((number) =>
      new SpooledCall(installation.spool, 'Ada', number).talk(9000).hangUp(),
    );
    await installation.restart(...calls);
    const [redacted, deleted, erased] = calls.map(({ id }) => id);
    await installation.withDatabase(async (database) => {
      const findings = [{ fromMs: 7000, toMs: 8500, kind: 'card-number' as const }];
      await setScan(await database.ready(), redacted, { ...FLAGGED, findings });
      const [pin, card] = ['Pin [digits] aardvark', 'It is [digits], thanks'];
      await transcribe(
        database,
        redacted,
        says('expiring'),
        says(pin, 3000),
        says(card, 7000),
        says('bandicoot', 8000),
      );
      await transcribe(database, deleted, says('capybara'));
      await transcribe(database, erased, says('dormouse'));
    });
    const retention = () => {
      installation.settings.RETENTION_DAYS = '1';
      return installation.run('retention');
    };

    for (const [word, remove, left] of [
      ['bandicoot', () => redact(installation, redacted, 7000, 8500)],
      ['aardvark', () => redact(installation, redacted, 4500, 4600), ['expiring', 'It is [digits], thanks']],
      ['capybara', () => installation.fetch(`/v1/calls/${deleted}/recording`, 'DELETE')],
      ['dormouse', () => installation.fetch('/v1/erasures', 'POST', { number: '+4473' })],
      ['expiring', retention],
    ] as const) {
      const watched = watch(installation, word);
      await watched.isKept();
      await remove();
      await watched.isGone();
      if (left) expect(await textsOf(installation, redacted)).toEqual(left);
    }
    for (const id of [redacted, deleted, erased])
      expect(
        await installation.withDatabase(async (db) => selectTranscript(await db.ready(), id)),
      ).toBeUndefined();
    expect(await installation.verify()).toEqual(SOUND);
  });

  test.concurrent('a transcript is encrypted whenever its recording is, to the same keys', async () => {
    const installation = await open();
    const calls = [1, 2].map(() => new SpooledCall(installation.spool).talk(4000).hangUp());
    await installation.restart(...calls);
    const [redacted, rotated] = calls.map(({ id }) => id);
    // More than one of age's chunks.
    const long = says('flamingo '.repeat(9000));
    await installation.withDatabase(async (database) => {
      await transcribe(database, redacted, says('gazelle'), says('private', 3000));
      await transcribe(database, rotated, long);
    });
    const generate = async () => (await installation.run('keys', 'generate')).stdout.trim().split('=')[1];
    installation.settings.AGE_RECIPIENTS = await generate();
    await installation.restart();
    const [gazelle, flamingo] = ['gazelle', 'flamingo'].map((word) => watch(installation, word));

    await gazelle.isKept();
    await redact(installation, redacted, 3000, 3500);
    await gazelle.isGone();
    expect(await textsOf(installation, redacted)).toEqual(['gazelle']);
    expect(await installation.json('/v1/calls?said=gazelle')).toMatchObject({ items: [], unsearched: true });

    await flamingo.isKept();
    const keysFile = join(installation.settings.DATA_DIR, 'keys/age.txt');
    installation.settings.AGE_RECIPIENTS = await generate();
    expect(await installation.run('keys', 'rotate')).toMatchObject({ status: 0 });
    await flamingo.isGone();
    expect(await installation.json('/v1/calls?said=flamingo')).toMatchObject({ code: 'nothing_to_search' });

    // Only the newest key is left.
    writeFileSync(keysFile, readFileSync(keysFile, 'utf8').trim().split('\n').at(-1));
    await redact(installation, redacted, 0, 500);
    expect(await textsOf(installation, redacted)).toEqual([]);
    expect(await textsOf(installation, rotated)).toEqual([long.text]);
    const row = await installation.withDatabase(async (db) => selectTranscript(await db.ready(), rotated));
    const plain = await stock('age', ['--decrypt', '-i', keysFile], {
      input: Buffer.from(row.body, 'base64'),
    });
    expect([row.words, JSON.parse(plain.toString())]).toEqual([null, [long]]);
  });
}
