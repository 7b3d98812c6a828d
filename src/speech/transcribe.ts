import { Readable } from 'node:stream';
import { MessageChannel } from 'node:worker_threads';
import { Mp3Threads, type OpenMp3 } from '../audio/mp3-threads.js';
import { SpeechError, type SpeechServer, transcribeClip } from './client.js';
import type { SideClip, Survey } from './clip-thread.js';
import { skippedParts } from './clips.js';
import type { Utterance } from './utterance.js';
import { excerptOf } from './wav.js';

/** A thread waits while its clip is with the server, so these are not the ones that draw waveforms. */
const threads = new Mp3Threads('speech/clip-thread.js', 4);

/** Hours of audio, in at most 64 MiB. A bucket would hang up on a download that kept to the speech server's pace. */
const READ_AHEAD_CHUNKS = 1024;
/** An imported MP3's stated length includes its encoder's delay and padding. */
const LENGTH_TOLERANCE_MS = 1000;
const RETRIES = 2;

/**
 * What was said in an MP3, in order. It is read twice: to find the speech, and to send it, a clip at a time.
 * With `durationMs`, an MP3 that has lost some of its audio is an error.
 */
export async function transcribe(
  open: OpenMp3,
  server: SpeechServer,
  signal: AbortSignal,
  durationMs?: number,
): Promise<Utterance[]> {
  const survey = await threads.run<Survey>(open, {}, { name: 'survey', signal });
  if (durationMs !== undefined && survey.durationMs < durationMs - LENGTH_TOLERANCE_MS)
    throw new Error(`the MP3 cannot be decoded: it gives ${survey.durationMs} ms of ${durationMs}`);
  if (survey.clips.length === 0) return [];

  const utterances: Utterance[] = [];
  await forEachClip(open, survey.clips, signal, async (clip, wav, stopping) => {
    utterances.push(...(await hear(clip, wav, server, stopping)));
  });
  if (survey.hasClearSpeech && utterances.length === 0)
    throw new SpeechError('heard not one word in a recording that holds speech');
  return utterances.sort((a, b) => a.fromMs - b.fromMs);
}

/** What the server skips is sent again by itself, where no sentence comes before it. */
async function hear(
  clip: SideClip,
  wav: Uint8Array,
  server: SpeechServer,
  signal: AbortSignal,
  retries = RETRIES,
): Promise<Utterance[]> {
  const { side, fromMs: start, toMs: end } = clip;
  const utterances = (await transcribeClip({ wav, durationMs: end - start }, server, signal))
    .map(({ heard, fromMs, toMs }) => ({ side, heard, fromMs: start + fromMs, toMs: start + toMs }))
    .filter(isSomething);
  for (const part of retries > 0 ? skippedParts(clip, utterances) : []) {
    const excerpt = excerptOf(wav, part.fromMs - start, part.toMs - start);
    utterances.push(...(await hear({ ...part, side }, excerpt, server, signal, retries - 1)));
  }
  return utterances;
}

/** Whisper writes music as "[Music]" or as notes, which shows that it listened. */
const isSomething = ({ heard }: Utterance) =>
  /[\p{L}\p{N}\p{So}]/u.test(heard.replaceAll('[BLANK_AUDIO]', ''));

async function forEachClip(
  open: OpenMp3,
  clips: SideClip[],
  signal: AbortSignal,
  work: (clip: SideClip, wav: Uint8Array, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  signal.throwIfAborted();
  const ending = new AbortController();
  const stop = () => ending.abort(signal.reason);
  signal.addEventListener('abort', stop);
  const { port1: ourEnd, port2: sink } = new MessageChannel();
  ourEnd.on('message', ({ clip, wav }: { clip: SideClip; wav: Uint8Array }) => {
    work(clip, wav, ending.signal).then(
      () => ourEnd.postMessage('next'),
      (error: unknown) => ending.abort(error),
    );
  });
  const readAhead = async () => Readable.from(await open(), { highWaterMark: READ_AHEAD_CHUNKS });
  try {
    await threads.run(readAhead, { clips, sink }, { name: 'extract', signal: ending.signal, ports: [sink] });
  } catch (error) {
    ending.abort(error);
    // The first failure, and not the abort that it caused.
    throw ending.signal.reason;
  } finally {
    signal.removeEventListener('abort', stop);
    ourEnd.close();
  }
}
