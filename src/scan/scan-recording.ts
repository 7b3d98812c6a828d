import type { Ready } from '../db/calls/rows.js';
import { digestOf } from '../lib/digest.js';
import { reasonOf } from '../lib/errors.js';
import { RecordingError } from '../recordings/errors.js';
import type { Audio } from '../recordings/read.js';
import { SpeechError, type SpeechServer } from '../speech/client.js';
import { findCardData } from '../speech/detector.js';
import { maskTranscript } from '../speech/mask.js';
import { transcribe } from '../speech/transcribe.js';

/** The card data in an MP3, and its masked transcript. What was heard never leaves this function. */
export async function scanRecording(mp3: Audio, ready: Ready, server: SpeechServer, signal: AbortSignal) {
  const { sha256, durationMs } = ready;
  // What is left of a damaged MP3 may decode, and would pass for clean.
  if ((await digestOf(bytesOf(mp3))).sha256 !== sha256)
    throw new RecordingError('recording_damaged', 'The MP3 does not match its SHA-256.');
  try {
    const utterances = await transcribe(() => Promise.resolve(bytesOf(mp3)), server, signal, durationMs);
    const findings = findCardData(utterances, durationMs);
    return { findings, segments: maskTranscript(utterances, findings) };
  } catch (error) {
    if (error instanceof SpeechError || error instanceof RecordingError) throw error;
    throw new RecordingError('recording_damaged', reasonOf(error));
  }
}

/** Whether trying again is of no use. Any other error is the storage's or the database's, which may come back. */
export const isPermanent = (error: unknown) =>
  error instanceof SpeechError
    ? !error.isTransient
    : error instanceof RecordingError && error.code !== 'storage_unavailable';

/** Marks the storage's errors, to tell them from the decoder's. */
async function* bytesOf(mp3: Audio): AsyncGenerator<Buffer> {
  try {
    yield* await mp3.read();
  } catch (error) {
    throw error instanceof RecordingError
      ? error
      : new RecordingError('storage_unavailable', reasonOf(error));
  }
}
