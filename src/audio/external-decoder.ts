import { bytesOf, type Samples } from './pcm.js';
import { findProgram, Program } from './program.js';

type ExternalCodec = 'gsm' | 'msgsm' | 'g722';

const sox = (type: string) => ['sox', `-V1 -t ${type} - -t raw -e signed -b 16 -L -`] as const;
const ffmpeg = (type: string) => ['ffmpeg', `-v error -f ${type} -i pipe:0 -f s16le pipe:1`] as const;

/** In order of preference: sox starts many times faster, but has no G.722. */
const DECODERS = {
  gsm: [sox('gsm'), ffmpeg('gsm')],
  msgsm: [sox('wav --ignore-length'), ffmpeg('wav -ignore_length 1')],
  g722: [ffmpeg('g722')],
};

/** Neither program takes bare wav49 frames, and the file's own header may be stale, so they get this one. */
const WAV49_HEADER = Buffer.from(
  [
    '52494646 ffffff7f 57415645', // RIFF, open-ended, WAVE
    '666d7420 14000000 3100 0100 401f0000 59060000 4100 0000 0200 4001', // mono, 320 samples in 65 bytes
    '64617461 00f0ff7f', // data, open-ended
  ]
    .join('')
    .replaceAll(' ', ''),
  'hex',
);

/** Decodes whole frames with sox or ffmpeg. The program sees only a pipe, never a file name. */
export async function* decodeExternally(
  codec: ExternalCodec,
  frames: Iterable<Uint8Array>,
  expectedSamples: number,
  signal: AbortSignal,
): Samples {
  const decoder = startDecoder(codec, signal);
  const feed = async () => {
    if (codec === 'msgsm') await decoder.write(WAV49_HEADER);
    for (const bytes of frames) await decoder.write(bytes);
    await decoder.finish();
  };
  const fed = feed();
  fed.catch((error: unknown) => decoder.stdout.destroy(error as Error));
  // The loop below gets the error while it runs. Afterwards nobody needs it.
  decoder.stdout.on('error', () => undefined);

  try {
    let decoded = 0;
    for await (const samples of wholeSamples(decoder.stdout)) {
      decoded += samples.length;
      yield samples;
    }
    await fed;
    // Both programs can pass over damaged frames and still exit with status 0.
    if (decoded < expectedSamples)
      throw new Error(`only ${decoded} of its ${expectedSamples} samples decode`);
  } finally {
    await decoder.kill();
  }
}

function startDecoder(codec: ExternalCodec, signal: AbortSignal): Program {
  for (const [name, args] of DECODERS[codec]) {
    const path = findProgram(name);
    if (path) return new Program(path, args.split(' '), 'pipe', signal);
  }
  const names = DECODERS[codec].map(([name]) => name).join(' or ');
  throw new Error(`this format needs ${names}, which is not on PATH`);
}

/** A pipe may break its data in the middle of a sample. */
async function* wholeSamples(pipe: AsyncIterable<Buffer>): Samples {
  let carried: Buffer = Buffer.alloc(0);
  for await (const chunk of pipe) {
    const bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
    const samples = new Int16Array(bytes.length >> 1);
    bytes.copy(bytesOf(samples));
    carried = bytes.subarray(samples.byteLength);
    yield samples;
  }
}
