import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { bytesOf } from '../../src/audio/pcm.js';
import { findAsterisk, labVersions } from '../lab/asterisk-install.js';
import { readWav } from '../lab/audio.js';
import { seededRandom } from '../lab/random.js';
import { keysLeft, pressAll, silenced } from '../unit/audio/keys.js';
import { FIRST_FETCH_MS } from './programs.js';

describe('with real speech', () => {
  let speech: Int16Array;
  beforeAll(async () => {
    const { speechDir } = await findAsterisk(labVersions[0]);
    const names = readdirSync(speechDir).filter((name) => /^queue-.*\.wav$/.test(name));
    const parts = names.toSorted().map((name) => bytesOf(readWav(join(speechDir, name))));
    speech = new Int16Array(new Uint8Array(Buffer.concat(parts)).buffer);
  }, FIRST_FETCH_MS);

  test('next to none of it is silenced', async () => {
    expect(speech.length).toBeGreaterThan(20 * 8000);
    expect((await silenced(speech)).silencedMs).toBeLessThan(150);
  });

  test('keys that are pressed while it goes on are silenced', async () => {
    const audio = speech.slice(0, 64_000);
    const starts = pressAll(audio, { ms: 80, dBm0: -12 }, seededRandom(4));
    expect(keysLeft((await silenced(audio)).samples, starts, 80)).toEqual([]);
  });
});
