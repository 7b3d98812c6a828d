import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { recordingKey } from '../../src/storage/storage.js';
import { decodeMp3, toneMs } from '../lab/audio.js';
import { filesUnder } from '../store/fixtures.js';
import { LEFT_HZ, RIGHT_HZ, SpooledCall, sln } from '../store/spooled-call.js';
import { type Open, SOUND, stock } from './installation.js';

const sha256 = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');

export function evidence(open: Open, folder: () => string): void {
  test.concurrent('a bundle is checked with openssl and sha256sum alone', async () => {
    const installation = await open();
    const call = new SpooledCall(installation.spool).dial('agent').talk(700).pause(300).talk(500);
    await installation.restart(call.refuse('agent', 'SIP 486 Busy').hangUp());
    const out = folder();
    const tar = Buffer.from(
      await (await installation.fetch(`/v1/calls/${call.id}/bundle.tar`)).arrayBuffer(),
    );
    execFileSync('tar', ['-xC', out], { input: tar });
    const cwd = join(out, call.id);
    const [signature, sums, keyId] = readFileSync(join(cwd, 'README.txt'), 'utf8').match(/(?<=^ {2}).*/gm);
    const openssl = (line: string) => stock('openssl', line.split(' | ')[0].split(' ').slice(1), { cwd });
    const checkSums = () => String(execFileSync('sh', ['-c', sums], { cwd, stdio: 'pipe' }));

    expect(String(await openssl(signature))).toMatch('Signature Verified Successfully');
    expect(checkSums()).toBe('manifest.json: OK\nrecording.mp3: OK\n');
    expect((await installation.run('keys', 'show')).stdout).toBe(
      `signing\t${sha256(await openssl(keyId)).slice(0, 16)}\n`,
    );
    const segment = (name: string, hz: number, ms: number) => ({
      name,
      bytes: 16 * ms,
      sha256: sha256(sln(hz, ms)),
    });
    expect(JSON.parse(readFileSync(join(cwd, 'manifest.json'), 'utf8'))).toMatchObject({
      call: {
        from: { number: '+4420', name: 'Ada' },
        endedAt: expect.any(String),
        attempts: [{ sipCode: 486 }],
      },
      recording: {
        pauses: [{ offsetMs: 700, actor: 'ivr' }],
        segments: [
          ...[segment('1/outside.sln', LEFT_HZ, 700), segment('1/inside.sln', RIGHT_HZ, 700)],
          ...[segment('3/outside.sln', LEFT_HZ, 500), segment('3/inside.sln', RIGHT_HZ, 500)],
        ],
      },
    });
    expect((await installation.trail(call.id)).at(-1)).toBe('export admin');

    appendFileSync(join(cwd, 'recording.mp3'), 'x');
    expect(checkSums).toThrow();
    appendFileSync(join(cwd, 'SHA256SUMS'), '\n');
    await expect(openssl(signature)).rejects.toThrow();
  });

  test.concurrent('verify names what was changed, removed or truncated', async () => {
    const installation = await open();
    const calls = Array.from({ length: 9 }, () => new SpooledCall(installation.spool).talk(500).hangUp());
    const [flipped, cut, removed, renamed, forged, unsigned, vanished, released, sound] = calls.map(
      ({ id }) => id,
    );
    await installation.restart(...calls);
    await installation.fetch(`/v1/calls/${released}/hold`, 'PUT');
    for (let times = 0; times < 5; times++) await installation.mp3(sound);
    const asRenamed = await installation.json(`/v1/calls/${renamed}`);
    await installation.service.stop();
    expect(await installation.verify()).toEqual(SOUND);

    const mp3 = await installation.read(recordingKey(flipped));
    await installation.write(recordingKey(flipped), Buffer.from(mp3).fill(~mp3[3000], 3000, 3001));
    await installation.write(recordingKey(cut), mp3.subarray(0, 100));
    await installation.write(recordingKey(removed), null);
    await installation.write(`${recordingKey(sound)}.bak`, mp3);
    await installation.sql(`
      update calls set call_json = '${JSON.stringify(asRenamed).replace('Ada', 'Eve')}' where id = '${renamed}';
      update manifests set body = replace(body, 'Ada', 'Eve') where call_id = '${forged}';
      delete from manifests where call_id = '${unsigned}';
      update calls set signed = 0 where id = '${unsigned}';
      delete from calls where id = '${vanished}';
      update calls set hold_json = null;
      update audit set entry = replace(entry, 'admin', 'alice') where seq = 11;
      update audit set actor = 'alice' where seq = 12;
      delete from audit where seq in (13, 15)`);
    const { status, faults } = await installation.verify();
    expect(status).toBe(1);
    expect(
      faults
        .filter((line) => !line.includes('rolled back'))
        .map((line) => line.replace(/\w{64}/, 'HASH'))
        .sort(),
    ).toEqual(
      [
        `${flipped}: ${recordingKey(flipped)} was changed: its SHA-256 is HASH`,
        `${cut}: ${recordingKey(cut)} was truncated to 100 of ${mp3.length} bytes`,
        `${removed}: ${recordingKey(removed)} was removed`,
        `${recordingKey(sound)}.bak: no call names this file`,
        `${renamed}: call.from.name was changed in the database`,
        `${forged}: its manifest was changed: its signature does not hold`,
        `${unsigned}: its manifest was removed`,
        `${vanished}: the call was removed from the database`,
        `${recordingKey(vanished)}: no call names this file`,
        `${released}: its legal hold was removed`,
        'audit log: entry 11 was changed',
        'audit log: entry 12 was changed',
        'audit log: entry 13 was removed',
        'audit log: it was truncated: entry 15 was removed',
      ].sort(),
    );
  });

  test.concurrent(
    'encrypted recordings play, seek, open with stock age, and outlast a rotation',
    async () => {
      const installation = await open();
      const { settings } = installation;
      const newKey = async () => {
        settings.AGE_RECIPIENTS = (await installation.run('keys', 'generate')).stdout.trim().split('=')[1];
      };
      const plain = new SpooledCall(installation.spool).talk(1000).hangUp();
      await installation.restart(plain);
      await newKey();
      const call = new SpooledCall(installation.spool).talk(40_000).hangUp();
      await installation.restart(call);

      const keyFile = join(settings.DATA_DIR, 'keys/age.txt');
      const openStored = async ({ id }: SpooledCall, identities = keyFile) => {
        const [key, ...others] = await installation.audioOf(id);
        expect(others).toEqual([]);
        return stock('age', ['-d', '-i', identities], { input: await installation.read(key) });
      };
      const mp3 = await installation.mp3(call.id);
      expect(toneMs((await decodeMp3(mp3)).left, LEFT_HZ)).toBeGreaterThan(39_900);
      expect((await openStored(call)).equals(mp3)).toBe(true);
      const headers = { authorization: `Bearer ${settings.ADMIN_TOKEN}`, range: 'bytes=65000-132000' };
      const part = await fetch(`${installation.url}/v1/calls/${call.id}/recording.mp3`, { headers });
      expect(Buffer.from(await part.arrayBuffer()).equals(mp3.subarray(65_000, 132_001))).toBe(true);
      expect((await installation.json(`/v1/calls/${call.id}/waveform`)).left).toHaveLength(1000);

      renameSync(keyFile, `${keyFile}.old`);
      const missing = `The recording is encrypted to ${settings.AGE_RECIPIENTS}, and age.txt has no secret key for that.`;
      expect(await installation.json(`/v1/calls/${call.id}/recording.mp3`)).toMatchObject({
        code: 'key_missing',
        detail: missing,
      });
      expect(await installation.verify()).toEqual({ status: 1, faults: [expect.stringContaining(missing)] });
      await newKey();
      const onlyNew = readFileSync(keyFile);
      appendFileSync(keyFile, readFileSync(`${keyFile}.old`));

      const redaction = { fromMs: 0, toMs: 1000, reason: 'CVV' };
      const { recording } = await installation.json(`/v1/calls/${call.id}/redactions`, 'POST', redaction);
      expect(recording).toMatchObject({ encrypted: true, sha256: sha256(await openStored(call)) });
      await installation.fetch(`/v1/calls/${call.id}/hold`, 'PUT');
      expect((await installation.run('keys', 'rotate')).stdout).toBe('2 encrypted, 0 already so, 0 failed\n');
      appendFileSync(`${keyFile}.new`, onlyNew, { mode: 0o600 });
      renameSync(`${keyFile}.new`, keyFile);
      for (const each of [plain, call])
        expect((await openStored(each)).equals(await installation.mp3(each.id))).toBe(true);
      expect(await installation.verify()).toEqual(SOUND);

      const modes = ['.', 'keys', ...filesUnder(settings.DATA_DIR)].map((name) => [
        name,
        statSync(join(settings.DATA_DIR, name)).mode,
      ]);
      expect(modes.filter(([, mode]) => Number(mode) & 0o077)).toEqual([]);
    },
  );
}
