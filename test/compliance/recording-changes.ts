import { createHash } from 'node:crypto';
import { rmSync, symlinkSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { decodeMp3, toneMs } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import { LEFT_HZ, RIGHT_HZ, SpooledCall, sln } from '../store/spooled-call.js';
import { type Open, SOUND } from './installation.js';

const CARD_HZ = 1600;

export function recordingChanges(open: Open): void {
  test.concurrent(
    'with SPOKEN_CARDS=redact, serve silences a stored finding once its hold is released',
    async () => {
      const installation = await open({ SPOKEN_CARDS: 'redact' });
      const card = sln(CARD_HZ, 1000);
      const call = new SpooledCall(installation.spool).talk(1000).talk(1000, card, card).talk(1000).hangUp();
      await installation.restart(call);
      const path = `/v1/calls/${call.id}`;
      await installation.fetch(`${path}/hold`, 'PUT');
      const findings = [{ fromMs: 1000, toMs: 2000, kind: 'card-number' }];
      const scan = JSON.stringify({ state: 'flagged', findings, failure: null, review: null });
      await installation.sql(`update calls set scan_state = 'flagged', scan_json = '${scan}'`);
      expect((await installation.json(`${path}/links`, 'POST')).code).toBe('recording_flagged');
      await installation.fetch(`${path}/hold`, 'DELETE');
      await until(
        'the redaction',
        async () => {
          const { scan, pendingRemoval } = (await installation.json(path)).recording;
          return scan.state === 'reviewed' && !pendingRemoval;
        },
        { timeoutMs: 80_000, intervalMs: 100 },
      );
      const { left } = await decodeMp3(await installation.mp3(call.id));
      expect([toneMs(left, CARD_HZ), toneMs(left, LEFT_HZ) > 1000]).toEqual([0, true]);
      expect((await installation.trail(call.id)).slice(-4, -1)).toEqual([
        'release admin',
        'redact callreel',
        'review callreel',
      ]);
      expect([(await installation.audioOf(call.id)).length, await installation.verify()]).toEqual([1, SOUND]);
    },
  );

  test.concurrent(
    'a redaction leaves one copy without the time range, and a hold beats all that removes',
    async () => {
      const installation = await open();
      const card = sln(CARD_HZ, 2000);
      const call = new SpooledCall(installation.spool)
        .talk(2000)
        .pause(500)
        .talk(2000, card, card)
        .talk(2000)
        .hangUp();
      await installation.restart(call);
      const path = `/v1/calls/${call.id}`;
      const redact = (fromMs: number, toMs: number) =>
        installation.fetch(`${path}/redactions`, 'POST', { fromMs, toMs, reason: 'CVV' });
      expect(toneMs((await decodeMp3(await installation.mp3(call.id))).left, CARD_HZ)).toBeGreaterThan(1900);

      expect((await installation.json(`${path}/hold`, 'PUT', { reason: 'case 7' })).hold).toMatchObject({
        reason: 'case 7',
      });
      for (const refused of [
        await redact(2000, 4000),
        await installation.fetch(`${path}/recording`, 'DELETE'),
      ]) {
        expect(await refused.json()).toMatchObject({ status: 409, code: 'under_hold' });
      }
      expect(await installation.json('/v1/erasures', 'POST', { number: '+4420' })).toMatchObject({
        erased: [],
        held: [call.id],
      });
      expect((await installation.json(`${path}/hold`, 'DELETE')).hold).toBeNull();

      // At once, so that one has to begin again from the other's result.
      expect(
        (await Promise.all([redact(2000, 3000), redact(3000, 4000)])).map(({ status }) => status),
      ).toEqual([200, 200]);
      const [key, ...others] = await installation.audioOf(call.id);
      expect(others).toEqual([]);
      const mp3 = await installation.mp3(call.id);
      expect((await installation.read(key)).equals(mp3)).toBe(true);
      const { left, right, durationMs } = await decodeMp3(mp3);
      expect([toneMs(left, CARD_HZ), toneMs(right, CARD_HZ)]).toEqual([0, 0]);
      expect(Math.min(toneMs(left, LEFT_HZ), toneMs(right, RIGHT_HZ))).toBeGreaterThan(3300);
      expect(durationMs).toBeCloseTo(6000, -2);
      expect(Math.max(...(await installation.json(`${path}/waveform`)).left.slice(334, 666))).toBe(0);
      expect(await installation.json(`${path}/evidence`)).toMatchObject({
        problems: [],
        manifest: {
          revision: 3,
          recording: {
            sha256: createHash('sha256').update(mp3).digest('hex'),
            redactions: Array(2).fill({ actor: 'admin', reason: 'CVV' }),
          },
        },
      });
      expect(await installation.verify()).toEqual(SOUND);

      for (let times = 0; times < 2; times++)
        expect((await installation.fetch(`${path}/recording`, 'DELETE')).status).toBe(204);
      expect(await installation.audioOf(call.id)).toEqual([]);
      expect(await installation.json(`${path}/recording.mp3`)).toMatchObject({
        status: 404,
        code: 'recording_deleted',
      });
      expect((await installation.json('/v1/calls?recordingState=deleted')).items).toMatchObject([
        { id: call.id },
      ]);
      expect(await installation.trail(call.id)).toEqual([
        ...['pause ivr', 'resume ivr', 'sign callreel', 'download admin', 'hold admin'],
        // The redaction, the deletion and the erasure.
        ...['refuse admin', 'refuse admin', 'refuse admin'],
        ...['release admin', 'redact admin', 'redact admin', 'download admin', 'delete admin'],
      ]);
      expect(await installation.verify()).toEqual(SOUND);
    },
  );

  test.concurrent(
    'a link opens one MP3 until it expires or its token is revoked, and is audited',
    async () => {
      const installation = await open();
      const [call, other] = [0, 1].map(() => new SpooledCall(installation.spool).talk(500).hangUp());
      await installation.restart(call, other);
      const token = (
        await installation.run('token', 'create', 'supervisor', '--scopes', 'listen')
      ).stdout.trim();
      const link = async (seconds: number) =>
        installation.url +
        (await (await installation.fetch(`/v1/calls/${call.id}/links`, 'POST', { seconds }, token)).json())
          .url;
      const [lasting, brief] = [await link(600), await link(1)];
      const status = async (url: string) => (await fetch(url, { headers: { range: 'bytes=0-9' } })).status;

      expect(await status(lasting)).toBe(206);
      const misused = [
        lasting.replace(call.id, other.id),
        lasting.replace('recording.mp3', 'bundle.tar'),
        lasting.replace('~supervisor~', '~admin~'),
        lasting.replace('ticket=1', 'ticket=2'),
      ];
      await sleep(1000);
      for (const url of [...misused, brief]) expect([url, await status(url)]).toEqual([url, 401]);
      expect((await installation.run('token', 'revoke', 'supervisor')).status).toBe(0);
      expect(await status(lasting)).toBe(401);
      expect((await installation.trail(call.id)).slice(1, 5)).toEqual([
        ...['link supervisor', 'link supervisor', 'play supervisor', 'refuse anonymous'],
      ]);
      expect(installation.service.stdout).not.toMatch(/ticket|crl_/);
    },
  );

  test.concurrent(
    'a call that was on hold still verifies once it is redacted, and once it is deleted',
    async () => {
      const installation = await open();
      const call = new SpooledCall(installation.spool).talk(1000).hold().talk(1000).hangUp();
      await installation.restart(call);
      const redacted = await installation.json(`/v1/calls/${call.id}/redactions`, 'POST', {
        fromMs: 0,
        toMs: 300,
        reason: 'card',
      });
      expect(redacted.onHold).toMatchObject([{ offsetMs: expect.any(Number) }]);
      expect(await installation.verify()).toEqual(SOUND);
      expect((await installation.fetch(`/v1/calls/${call.id}/recording`, 'DELETE')).status).toBe(204);
      expect(await installation.verify()).toEqual(SOUND);
    },
  );

  test.concurrent('retention is off by default, goes by the longest tag, and spares a hold', async () => {
    const installation = await open();
    const calls = Array.from({ length: 5 }, () =>
      new SpooledCall(installation.spool).talk(200).pause(700).talk(200).hangUp(),
    );
    const [plain, held, disputed, both, brief] = calls.map(({ id }) => id);
    await installation.restart(...calls);
    await installation.fetch(`/v1/calls/${held}/hold`, 'PUT');
    for (const path of [
      `${disputed}/tags/dispute`,
      `${both}/tags/dispute`,
      `${both}/tags/test`,
      `${brief}/tags/test`,
    ]) {
      await installation.fetch(`/v1/calls/${path}`, 'PUT');
    }
    const idsOf = async (query: string) =>
      (await installation.json(`/v1/calls?${query}`)).items.map(({ id }) => id).sort();
    expect(await idsOf('tag=dispute')).toEqual([disputed, both].sort());
    expect(await installation.json('/v1/retention', 'POST')).toMatchObject({ days: null, due: 0 });
    expect((await installation.json('/v1/reports/pauses')).agents).toEqual([
      {
        agent: null,
        endedCalls: null,
        calls: 5,
        pauses: 5,
        pausedMs: 3500,
        longestMs: 700,
        longPauses: 0,
        scannedCalls: null,
        spokenCardCalls: 0,
      },
    ]);

    Object.assign(installation.settings, {
      RETENTION_DAYS: '36500',
      RETENTION_TAGS: 'test=1, dispute=forever',
    });
    expect((await installation.run('retention', '--dry-run')).stdout).toBe(
      `${brief}\n1 would be deleted, 0 kept by a hold, 0 failed\n`,
    );
    expect(await idsOf('recordingState=ready')).toHaveLength(5);

    for (const slip of [['dry-run'], ['--dryrun'], ['--dry-run=false']])
      expect((await installation.run('retention', ...slip)).status).toBe(2);
    installation.settings.RETENTION_DAYS = '1';
    await installation.restart();
    await installation.service.logs('retention has run');
    expect(await idsOf('recordingState=deleted')).toEqual([plain, brief].sort());
    expect(await installation.json('/v1/retention')).toMatchObject({
      due: 0,
      held: 1,
      tags: { test: 1, dispute: null },
    });
    expect(await installation.audioOf(plain)).toEqual([]);
    expect((await installation.trail(plain)).at(-1)).toBe('delete retention');
  });

  test.concurrent(
    "erasure takes a number's calls, failed ones too, and leaves their ids in the log",
    async () => {
      const installation = await open();
      const from = (number: string) => new SpooledCall(installation.spool, `Holder of ${number}`, number);
      const [ready, absent, failed] = [
        from('+4477').talk(300).hangUp(),
        from('+4477').hangUp(),
        from('+4477').talk(300),
      ];
      const [live, other] = [from('+4477').talk(300), from('+44771').talk(300).hangUp()];
      const { left } = installation.spool.segmentPaths(failed.id, 1);
      rmSync(left);
      symlinkSync('nowhere', left);
      failed.hangUp();
      await installation.restart(ready, absent, other);
      await installation.reaches(failed.id, 'failed');

      // What an upload leaves that breaks half way.
      await installation.write(`segments/${failed.id}.1.inside.sln`, sln(RIGHT_HZ, 300));
      const events = async (lastId = '') => {
        const headers = {
          authorization: `Bearer ${installation.settings.ADMIN_TOKEN}`,
          'last-event-id': lastId,
        };
        const reader = (await fetch(`${installation.url}/v1/events`, { headers })).body.getReader();
        let text = '';
        while (!/^id: /m.test(text)) text += Buffer.from((await reader.read()).value);
        await reader.cancel();
        return text;
      };
      const first = /id: (\w+)-/.exec(await events())[1];
      const gone = [ready, absent, failed].map(({ id }) => id).sort();
      for (const dryRun of [true, false]) {
        expect((await installation.json('/v1/calls?number=%2B4477')).items).toHaveLength(4);
        const { erased, ...rest } = await installation.json('/v1/erasures', 'POST', {
          number: '+4477',
          dryRun,
        });
        expect([erased.sort(), rest]).toEqual([
          gone,
          {
            held: [],
            unfinished: [live.id],
            reasons: { [live.id]: expect.stringContaining('live') },
            spellings: { '+4477': 4 },
            ...{ possible: [], possibleAs: {}, complete: false, matched: 4, warning: null },
            fingerprint: expect.any(String),
          },
        ]);
      }
      for (const id of gone) {
        expect((await installation.fetch(`/v1/calls/${id}`)).status).toBe(404);
        expect(await installation.audioOf(id)).toEqual([]);
        expect((await installation.trail(id)).at(-1)).toBe('erase admin');
      }
      expect(await events(`${first}-0`)).not.toMatch(new RegExp(gone.join('|')));
      await (await installation.fetch('/v1/calls.csv?number=%2B4477')).text();
      const { items } = await installation.json('/v1/audit');
      expect(items[0]).toMatchObject({ action: 'export', detail: { byNumber: true } });
      expect(JSON.stringify(items)).not.toContain('+4477');
      expect((await installation.json('/v1/calls')).items).toHaveLength(2);
      expect(await installation.verify()).toEqual(SOUND);
    },
  );
}
