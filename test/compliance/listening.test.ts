import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, jest, test } from '@jest/globals';
import { digestOfFile } from '../../src/lib/digest.js';
import { recordingKey } from '../../src/storage/storage.js';
import { backend, folder, send, services, tokenFor } from '../store/api.js';
import { READY } from '../store/database-contract.js';
import { someCall } from '../store/spooled-call.js';

async function recorded() {
  const call = someCall();
  const [file, key] = [join(folder(), 'mp3'), recordingKey(call.id)];
  writeFileSync(file, Buffer.alloc(1000));
  await backend.storage.put(key, file, await digestOfFile(file));
  await services.store.save('east', [call]);
  await services.store.setOutcome(call.id, { ...READY, key });
  const link = async (seconds: number) =>
    (await send(`POST /v1/calls/${call.id}/links`, {}, JSON.stringify({ seconds }))).body.url;
  return { path: `/v1/calls/${call.id}/recording.mp3`, link };
}

const play = async (url: string, bytes = '5-5', headers = {}) =>
  (await send(`GET ${url}`, { authorization: '', range: `bytes=${bytes}`, ...headers })).status;
const plays = async () => (await send('GET /v1/audit?action=play')).body.items.length;

test('1,000 ranges by one link are one audit entry, and each other listener gets their own', async () => {
  const { path, link } = await recorded();
  const url = await link(3600);
  for (let start = 0; start < 1000; start += 10) {
    const ranges = Array.from({ length: 10 }, (_, index) => play(url, `${start + index}-${start + index}`));
    expect(await Promise.all(ranges)).toEqual(Array(10).fill(206));
  }
  expect(await plays()).toBe(1);

  const others: Parameters<typeof play>[] = [
    [await link(600)],
    [url, '5-5', { 'user-agent': 'another browser' }],
    [url, '0-'],
    [path, '5-5', await tokenFor('ada', ['listen'])],
    [path, '5-5', await tokenFor('grace', ['listen'])],
  ];
  for (const [index, other] of others.entries())
    expect([await play(...other), await plays()]).toEqual([206, index + 2]);

  const later = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 15 * 60_000);
  await play(url).finally(() => later.mockRestore());
  expect(await plays()).toBe(7);
});

test('no range is sent until its listening is in the log', async () => {
  const url = await (await recorded()).link(600);
  const note = jest.spyOn(services.eventLog, 'note').mockRejectedValue(new Error('the disk is full'));
  expect(await Promise.all([play(url), play(url)])).toEqual([503, 503]);
  note.mockRestore();
  expect([await play(url), await plays()]).toEqual([206, 1]);
});
