import { SAMPLE_RATE } from './pcm.js';

export const BITRATE_KBPS = 32;
export const FRAME_SAMPLES = 576;
/** A whole number at this rate, so no frame is padded and all are the same size. */
export const FRAME_BYTES = (FRAME_SAMPLES * BITRATE_KBPS * 125) / SAMPLE_RATE;
/** The silence that LAME puts before the first sample. Both encoders are LAME. */
export const ENCODER_DELAY = 576;
/** MPEG 2.5 layer III with no CRC, 32 kbit/s, 8 kHz. A fourth byte has the channel mode. */
export const FRAME_OPENING = Buffer.of(0xff, 0xe3, 0x48);
export const HEADER_BYTES = 4;

export const isMono = (frame: Buffer): boolean => frame.readUInt8(3) >> 6 === 3;
/** Past the header and the side information. */
export const mainDataAt = (mono: boolean): number => HEADER_BYTES + (mono ? 9 : 17);

/**
 * The Xing "Info" frame with LAME's extension, from which players take the exact length.
 * Neither encoder writes one to a stream. Throws if the frames cannot hold all the samples:
 * lame exits with status 0 when only its last write finds the disk full.
 */
export function infoFrame(audio: { samples: number; encodedBytes: number; mono: boolean }): Buffer {
  const frames = audio.encodedBytes / FRAME_BYTES;
  const padding = frames * FRAME_SAMPLES - ENCODER_DELAY - audio.samples;
  // LAME ends with at least a frame of padding, and the field for it has 12 bits.
  if (!Number.isInteger(frames) || padding < FRAME_SAMPLES || padding > 0xfff) {
    throw new Error(`the encoder wrote ${audio.encodedBytes} bytes for ${audio.samples} samples`);
  }
  const streamBytes = audio.encodedBytes + FRAME_BYTES;

  const frame = Buffer.alloc(FRAME_BYTES);
  frame.set([...FRAME_OPENING, audio.mono ? 0xc4 : 0x04]);

  const xing = mainDataAt(audio.mono);
  frame.write('Info', xing);
  frame.writeUInt32BE(0b1111, xing + 4); // has frames, bytes, seek table and quality
  frame.writeUInt32BE(frames, xing + 8);
  frame.writeUInt32BE(streamBytes, xing + 12);
  for (let percent = 0; percent < 100; percent++) frame[xing + 16 + percent] = (percent * 256) / 100;

  const lame = xing + 120;
  frame.write('LAME3.100', lame);
  frame[lame + 9] = 1; // constant bitrate
  frame[lame + 20] = BITRATE_KBPS;
  frame.writeUIntBE((ENCODER_DELAY << 12) | padding, lame + 21, 3);
  frame.writeUInt32BE(streamBytes, lame + 28);
  frame.writeUInt16BE(crc16(frame.subarray(0, lame + 34)), lame + 34);
  return frame;
}

/** What a frame says of its stream, if it is, to the byte, one that `infoFrame` writes. */
export function readInfoFrame(frame: Buffer): { samples: number; frames: number; mono: boolean } | undefined {
  const mono = isMono(frame);
  const frames = frame.readUInt32BE(mainDataAt(mono) + 8);
  const padding = frame.readUInt16BE(mainDataAt(mono) + 120 + 22) & 0xfff;
  const samples = frames * FRAME_SAMPLES - ENCODER_DELAY - padding;
  try {
    const ours = infoFrame({ samples, encodedBytes: frames * FRAME_BYTES, mono });
    return ours.equals(frame) ? { samples, frames, mono } : undefined;
  } catch {
    return undefined;
  }
}

/** How long the file was when it was written, from its Info frame on. */
export function declaredStreamBytes(frame: Buffer): number | undefined {
  return frame.length < FRAME_BYTES ? undefined : frame.readUInt32BE(frame.indexOf('Info') + 12);
}

function crc16(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return crc;
}
