import { on } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { type MPEGDecodedAudio, MPEGDecoder } from 'mpg123-decoder';

/** Samples take many times the room of their MP3, so a large chunk is decoded in parts. */
const PART_BYTES = 16_384;

export interface Mp3Task {
  /** It answers each message with the MP3's next bytes, and at the end with nothing. */
  source: MessagePort;
}

export async function* chunksFrom(source: MessagePort): AsyncGenerator<Uint8Array> {
  source.postMessage('next');
  for await (const [chunk] of on(source, 'message', { close: ['close'] })) {
    if (!chunk) return;
    source.postMessage('next');
    yield chunk as Uint8Array;
  }
}

/** Always two channels, and without the encoder's delay, so the samples are on a player's time line. */
export async function* decodeMp3(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<MPEGDecodedAudio> {
  const decoder = new MPEGDecoder();
  await decoder.ready;
  try {
    for await (const chunk of chunks)
      for (let at = 0; at < chunk.length; at += PART_BYTES)
        yield decoder.decode(chunk.subarray(at, at + PART_BYTES));
  } finally {
    decoder.free();
  }
}
