export interface WaveLayout {
  formatTag: number;
  channels: number;
  rate: number;
  bitsPerSample: number;
  /** Where the audio starts, and how much of it the file really holds. */
  start: number;
  length: number;
}

/** Gives the bytes at a position, or fewer at the end of the file. */
export type ReadAt = (position: number, length: number) => Buffer;

const MAX_CHUNKS = 1000;
const CHUNK_HEADER = 8;
const WAVE_FORMAT_EXTENSIBLE = 0xfffe;

interface Chunk {
  id: string;
  start: number;
  length: number;
}

/** Finds the audio in a WAV file. Null when the writer died before it had finished the header. */
export function readWaveLayout(readAt: ReadAt, size: number): WaveLayout | null {
  const magic = readAt(0, 12).toString('latin1');
  if (magic.startsWith('RF64')) throw new Error('RF64 is not supported');
  if (!'RIFF'.startsWith(magic.slice(0, 4)) || !'WAVE'.startsWith(magic.slice(8))) {
    throw new Error('it is not a RIFF WAVE file');
  }

  let format: ReturnType<typeof parseFormat> | undefined;
  for (const chunk of chunksFrom(12, readAt)) {
    if (chunk.id === 'data') {
      if (!format) throw new Error('its audio comes before any fmt chunk');
      return { ...format, start: chunk.start, length: audioLength(chunk, readAt, size) };
    }
    if (chunk.id === 'fmt ' && chunk.start + chunk.length <= size) {
      format = parseFormat(readAt(chunk.start, Math.min(chunk.length, 26)));
    }
  }
  // Asterisk's longest header is that of wav49. A longer file holds something, which must not pass for silence.
  if (size < 60) return null;
  throw new Error('it has no data chunk');
}

function parseFormat(body: Buffer): Omit<WaveLayout, 'start' | 'length'> {
  if (body.length < 16) throw new Error('its fmt chunk is too short');
  const tag = body.readUInt16LE(0);
  return {
    formatTag: tag === WAVE_FORMAT_EXTENSIBLE && body.length === 26 ? body.readUInt16LE(24) : tag,
    channels: body.readUInt16LE(2),
    rate: body.readUInt32LE(4),
    bitsPerSample: body.readUInt16LE(14),
  };
}

/**
 * Asterisk fills in the length when it closes the file, so a crash leaves zero or an older figure.
 * The length is believed only if nothing but well-formed chunks follows. Otherwise it is all audio.
 */
function audioLength(data: Chunk, readAt: ReadAt, size: number): number {
  const endsFile = (chunk: Chunk) => chunk.start + chunk.length === size || nextAfter(chunk) === size;
  if (endsFile(data)) return data.length;
  for (const chunk of chunksFrom(nextAfter(data), readAt)) {
    if (!/^[\x20-\x7e]{4}$/.test(chunk.id)) break;
    if (endsFile(chunk)) return data.length;
  }
  return size - data.start;
}

/** A chunk of odd length is followed by a pad byte. */
const nextAfter = (chunk: Chunk): number => chunk.start + chunk.length + (chunk.length % 2);

function* chunksFrom(position: number, readAt: ReadAt): Generator<Chunk> {
  for (let count = 0; count < MAX_CHUNKS; count++) {
    const header = readAt(position, CHUNK_HEADER);
    if (header.length < CHUNK_HEADER) return;
    const id = header.toString('latin1', 0, 4);
    const chunk = { id, start: position + CHUNK_HEADER, length: header.readUInt32LE(4) };
    yield chunk;
    position = nextAfter(chunk);
  }
}
