import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readWaveLayout } from '../../../src/audio/riff.js';
import { waveHeader } from './files.js';

const RUNS = { seed: 20_240_101, numRuns: 1000 };

const layoutOf = (file: Buffer) =>
  readWaveLayout((at, length) => file.subarray(at, at + length), file.length);
function audioOf(file: Buffer): Buffer {
  const { start, length } = layoutOf(file);
  return file.subarray(start, start + length);
}

function chunk(id: string, body: Uint8Array, declared = body.length): Buffer {
  const header = Buffer.from(`${id}....`);
  header.writeUInt32LE(declared, 4);
  return Buffer.concat([header, body, Buffer.alloc(body.length % 2)]);
}

const [RIFF, FMT] = [waveHeader({}).subarray(0, 12), waveHeader({ rate: 16_000 }).subarray(12, 36)];
const extras = fc
  .array(
    fc.tuple(fc.constantFrom('LIST', 'fact', 'JUNK', 'id3 ', 'bext'), fc.uint8Array({ maxLength: 41 })),
    { maxLength: 3 },
  )
  .map((chunks) => Buffer.concat(chunks.map(([id, body]) => chunk(id, body))));
// Zeros and letters are the bytes most easily taken for chunk headers.
const audio = fc
  .oneof(
    fc.uint8Array({ maxLength: 200 }),
    fc.uint8Array({ maxLength: 200, max: 0 }),
    fc.uint8Array({ maxLength: 200, min: 65, max: 90 }),
  )
  .map((bytes) => Buffer.from(bytes));

test('finds exactly the audio, whatever chunks lie around it', () => {
  fc.assert(
    fc.property(extras, extras, audio, extras, (first, second, data, last) => {
      const file = Buffer.concat([RIFF, first, FMT, second, chunk('data', data), last]);
      expect(audioOf(file)).toEqual(data);
      expect(layoutOf(file)).toMatchObject({ formatTag: 1, channels: 1, rate: 16_000, bitsPerSample: 16 });
    }),
    RUNS,
  );
});

test('keeps all the audio when the length is stale, too long or open-ended', () => {
  const declared = fc.oneof(
    fc.constantFrom(0, 0x7fff_ffff, 0xffff_ffff),
    fc.nat(200).map((n) => 2 * n),
  );
  fc.assert(
    fc.property(extras, audio, declared, (before, half, length) => {
      const data = Buffer.concat([half, half]);
      expect(audioOf(Buffer.concat([RIFF, FMT, before, chunk('data', data, length)]))).toEqual(data);
    }),
    RUNS,
  );
});

test('a file cut anywhere gives the audio that is left', () => {
  fc.assert(
    fc.property(audio, fc.nat(244), (data, size) => {
      const file = Buffer.concat([waveHeader({ length: data.length }), data]).subarray(0, size);
      if (size < 44) expect(layoutOf(file)).toBeNull();
      else expect(audioOf(file)).toEqual(data.subarray(0, size - 44));
    }),
    RUNS,
  );
});

test('a damaged header gives a plain complaint, or a stretch inside the file', () => {
  const damage = fc.array(fc.tuple(fc.nat(60), fc.nat(255)), { minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(damage, (changes) => {
      const file = Buffer.concat([
        RIFF,
        FMT,
        chunk('fact', Buffer.alloc(4)),
        chunk('data', Buffer.alloc(99)),
      ]);
      for (const [at, byte] of changes) file[at] = byte;
      let layout;
      try {
        layout = layoutOf(file);
      } catch (error) {
        expect(error.message).toMatch(/^its? /);
        return;
      }
      expect(layout.length).toBeGreaterThanOrEqual(0);
      expect(layout.start + layout.length).toBeLessThanOrEqual(file.length);
    }),
    RUNS,
  );
});

test('takes the format of an extensible header from its GUID', () => {
  const body = Buffer.concat([waveHeader({ formatTag: 0xfffe }).subarray(20, 36), Buffer.alloc(24)]);
  body.writeUInt16LE(7, 24);

  const file = Buffer.concat([RIFF, chunk('fmt ', body), chunk('data', Buffer.alloc(8))]);
  expect(layoutOf(file).formatTag).toBe(7);
});

test('gives up on an endless run of empty chunks', () => {
  expect(() => layoutOf(Buffer.concat([RIFF, Buffer.alloc(1e6)]))).toThrow('it has no data chunk');
});
