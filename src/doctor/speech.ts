import { SAMPLE_RATE } from '../audio/pcm.js';
import { SpeechError, type SpeechServer, transcribeClip } from '../speech/client.js';
import { toWav } from '../speech/wav.js';
import { type Verdict, fault, ok, unchecked } from './finding.js';

/** A server may load its model at the first request. */
export const SPEECH_CHECK_MS = 60_000;
const TONE = { hz: 440, seconds: 2 };

/** Sends a tone, so that no call is given to a server that may be the wrong one. */
export async function checkSpeech(server: SpeechServer): Promise<Verdict> {
  const tone = Int16Array.from(
    { length: TONE.seconds * SAMPLE_RATE },
    (_, i) => 6000 * Math.sin((2 * Math.PI * TONE.hz * i) / SAMPLE_RATE),
  );
  try {
    const segments = await transcribeClip(
      { wav: toWav(tone), durationMs: TONE.seconds * 1000 },
      { ...server, deadlineMs: SPEECH_CHECK_MS },
      new AbortController().signal,
    );
    if (segments.length > 0) return ok(`${server.url} answers with text and its times`);
    return unchecked(
      `${server.url} answers, but gave no text for a test tone, so its times were not seen`,
      'Make a call, and see that its scan does not fail.',
    );
  } catch (error) {
    if (!(error instanceof SpeechError)) throw error;
    return fault(
      `no recording can be scanned: ${error.message}`,
      error.isTransient
        ? `See that the server at ${server.url} is up, and read its log. For a private certificate authority, set NODE_EXTRA_CA_CERTS.`
        : 'Check CALLREEL_SPEECH_URL, CALLREEL_SPEECH_MODEL and CALLREEL_SPEECH_API_KEY. ' +
            'Start whisper.cpp with "--inference-path /v1/audio/transcriptions".',
    );
  }
}
