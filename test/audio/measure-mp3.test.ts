import { expect, test } from '@jest/globals';
import { measureMp3 } from '../../src/audio/measure-mp3.js';
import { FRAME_BYTES, FRAME_OPENING } from '../../src/audio/info-frame.js';

const ORDER = { durationMs: 3_600_000, isForeign: false, fine: true };
const SILENT_FRAME = Buffer.concat([FRAME_OPENING], FRAME_BYTES);

test('an MP3 that breaks off gives no peaks, since its rest would pass for silence', async () => {
  async function* broken() {
    yield SILENT_FRAME;
    throw new Error('the bucket has gone');
  }
  const measuring = measureMp3(async () => broken(), ORDER, new AbortController().signal);
  await expect(measuring).rejects.toThrow('the bucket has gone');
});

test('measuring ends, and closes the MP3, when nobody waits for it', async () => {
  const hangUp = new AbortController();
  let isClosed = false;
  async function* endless() {
    try {
      for (let frames = 0; ; frames++) {
        if (frames === 10) hangUp.abort();
        yield SILENT_FRAME;
      }
    } finally {
      isClosed = true;
    }
  }
  await expect(measureMp3(async () => endless(), ORDER, hangUp.signal)).rejects.toThrow(/abort/);
  expect(isClosed).toBe(true);
});
