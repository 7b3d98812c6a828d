import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { programFolder } from '../audio/programs.js';
import { decodeMp3, toneMs } from '../lab/audio.js';
import { until } from '../lab/wait.js';
import { filesUnder, tempFolders } from '../store/fixtures.js';
import { Process } from '../store/service.js';
import { putWav, sine } from '../unit/audio/files.js';
import { type InspectedInstallation, SOUND, useSetups } from './installation.js';
import { SECRET, receiver } from './receiver.js';

const folder = tempFolders();
const QUEUED = 'q-400-+442079460000-20260909-171200-1788973920.16';
const DIALLED = '20260909-171118_3125550112-all.mp3';

/** A FreePBX call in stereo, a VICIdial call as an MP3, and a file whose name says nothing. */
async function archive(): Promise<string> {
  const dir = folder();
  putWav(join(dir, `2026/09/09/${QUEUED}_r.wav`), sine(500, 2000));
  putWav(join(dir, `2026/09/09/${QUEUED}_t.wav`), sine(900, 2000));
  const memo = putWav(join(dir, 'memo.wav'), sine(700, 3000));
  utimesSync(memo, 1_600_000_003, 1_600_000_003);
  const lame = join(await programFolder(folder(), ['lame']), 'lame');
  execFileSync(lame, ['--quiet', '-b', '16', '--resample', '8', memo, join(dir, DIALLED)]);
  return dir;
}

async function importFrom(installation: InspectedInstallation, ...args: string[]) {
  const { status, stdout, stderr } = await installation.run('import', ...args, '--json');
  return { status, stderr, ...JSON.parse(stdout) };
}

describe.each(Object.entries(useSetups()))('%s', (name, open) => {
  test('imported calls are found, played, limited, redacted, held, erased and verified like any other', async () => {
    const [dir, hook] = [await archive(), await receiver(200)];
    const installation = await open({ WEBHOOK_URLS: hook.url, WEBHOOK_SECRET: SECRET });
    await installation.restart();
    await until('the database', async () => (await installation.json('/readyz')).store);
    if (name !== 'embedded') {
      const { stdout } = await installation.run('keys', 'generate');
      installation.settings.AGE_RECIPIENTS = /age1\w+/.exec(stdout)[0];
    }
    const inputs = () => filesUnder(dir).map((file) => [file, statSync(join(dir, file)).mtimeMs]);
    const before = inputs();

    expect(await importFrom(installation, dir, '--timezone', 'America/Chicago')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('The original files remain'),
      counts: { imported: 3 },
    });
    expect(inputs()).toEqual(before);
    const [dialled, queued, memo] = (await installation.json('/v1/calls')).items;
    expect([dialled, queued, memo]).toMatchObject([
      {
        startedAt: '2026-09-09T22:11:18.000Z',
        to: { number: '3125550112' },
        imported: { scheme: 'vicidial', files: [DIALLED] },
      },
      {
        startedAt: '2026-09-09T17:12:00.000Z',
        from: { number: '+442079460000' },
        queues: ['400'],
        pbx: { uniqueids: ['1788973920.16'] },
        recording: { durationMs: 2000, encrypted: name !== 'embedded' },
      },
      { startedAt: '2020-09-13T12:26:40.000Z', imported: { assumed: ['startedAt', 'direction'] } },
    ]);
    expect((await installation.json('/v1/calls?q=1788973920.16')).items).toEqual([queued]);
    expect((await installation.json('/v1/stats')).totals.attempts).toBe(0);
    expect((await installation.json('/v1/webhooks')).targets).toMatchObject([{ waiting: 0 }]);
    expect(hook.got).toEqual([]);
    const { left, right } = await decodeMp3(await installation.mp3(queued.id));
    expect([toneMs(left, 500), toneMs(right, 900), toneMs(left, 900)].map(Boolean)).toEqual([
      true,
      true,
      false,
    ]);
    expect((await installation.mp3(dialled.id)).equals(readFileSync(join(dir, DIALLED)))).toBe(true);
    const middleOf = async (id: string) =>
      (await installation.json(`/v1/calls/${id}/waveform`)).left.slice(200, 800);
    expect(Math.min(...(await middleOf(dialled.id)))).toBeGreaterThan(50);
    expect((await installation.json(`/v1/calls/${dialled.id}/evidence`)).manifest).toMatchObject({
      call: { imported: dialled.imported, answeredAt: null, attempts: null },
      recording: {
        pauses: null,
        interrupted: null,
        segments: [{ name: DIALLED, sha256: dialled.recording.sha256 }],
      },
    });

    const token = (
      await installation.run('token', 'create', 'lead', '--scopes', 'read', '--queues', '400')
    ).stdout.trim();
    expect((await (await installation.fetch('/v1/calls', 'GET', undefined, token)).json()).items).toEqual([
      queued,
    ]);
    for (const [{ id }, hz] of [
      [dialled, 700],
      [queued, 500],
    ]) {
      const range = { fromMs: 0, toMs: 9000, reason: 'CVV' };
      expect((await installation.fetch(`/v1/calls/${id}/redactions`, 'POST', range)).status).toBe(200);
      expect(toneMs((await decodeMp3(await installation.mp3(id))).left, hz)).toBe(0);
      expect(Math.max(...(await middleOf(id)))).toBe(0);
    }
    await installation.fetch(`/v1/calls/${memo.id}/hold`, 'PUT');
    expect((await installation.fetch(`/v1/calls/${memo.id}/recording`, 'DELETE')).status).toBe(409);
    expect(await installation.json('/v1/erasures', 'POST', { number: '3125550112' })).toMatchObject({
      erased: [dialled.id],
    });

    // Neither a move, another zone nor the erasure makes anything new.
    cpSync(dir, `${dir}-moved`, { recursive: true });
    expect((await importFrom(installation, `${dir}-moved`)).counts).toMatchObject({
      imported: 0,
      unchanged: 3,
    });
    expect(JSON.stringify(await installation.json('/v1/audit?limit=500'))).not.toMatch(/3125550112|4420794/);
    expect(await installation.verify()).toEqual(SOUND);
    hook.close();
  });

  test('a run that is stopped or killed goes on without duplicates, and a dry run warns of retention', async () => {
    const [dir, installation] = [folder(), await open()];
    await installation.restart();
    await until('the database', async () => (await installation.json('/readyz')).store);
    for (let call = 0; call < 40; call++)
      putWav(join(dir, `auto-${1_600_000_000 + call}-101-555.wav`), sine(500, 3000));
    writeFileSync(join(dir, 'broken.wav'), '<html>');
    const count = async () => (await installation.json('/v1/calls?limit=500')).items.length;

    installation.settings.RETENTION_DAYS = '365';
    expect(await importFrom(installation, dir, '--dry-run')).toMatchObject({
      stderr: expect.stringContaining(
        'retention would delete 40 of these calls within an hour, since it keeps recordings for 365 days',
      ),
      counts: { planned: 40, failed: 1 },
    });
    expect(await count()).toBe(0);

    for (const signal of ['SIGINT', 'SIGKILL'] as const) {
      const run = await new Process(['import', dir, '--json'], installation.settings).logs(
        '"status":"imported"',
      );
      expect(await run.stop(signal)).toBe(signal === 'SIGINT' ? 1 : null);
    }
    const { status, counts, stderr } = await importFrom(installation, dir);
    expect([status, counts.imported + counts.unchanged, await count()]).toEqual([1, 40, 40]);
    expect([counts.imported, counts.unchanged]).not.toContain(0);
    expect(stderr).toContain('broken.wav: it is not a RIFF WAVE file');
    await until("the killed run's files to go", async () => (await installation.verify()).status === 0, {
      timeoutMs: 30_000,
    });
    expect((await installation.run('retention')).stdout).toContain('40 deleted');
  });
});
