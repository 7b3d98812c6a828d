// Scans one recording as `serve` does, redacts it, and judges by the audio that is left.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { redactMp3 } from '../../../src/audio/redact.js';
import type { SpeechServer } from '../../../src/speech/client.js';
import { findCardData } from '../../../src/speech/detector.js';
import { maskTranscript } from '../../../src/speech/mask.js';
import { transcribe } from '../../../src/speech/transcribe.js';
import type { Utterance } from '../../../src/speech/utterance.js';
import { decodeMp3 } from '../../lab/audio.js';
import type { Recording } from './recordings.js';
import { checkDigit } from './scripts.js';

export async function judge(recording: Recording, utterances: Utterance[]) {
  const { lines, durationMs } = recording;
  const findings = findCardData(utterances, durationMs);
  const source = Readable.from([recording.mp3]);
  const mp3 = await buffer(findings.length > 0 ? redactMp3(source, findings, durationMs) : source);
  const { left, right, sampleRate } = await decodeMp3(mp3);
  // Strict: a group of digits is left whole if any sample of it is.
  const isLeft = ({ side, fromMs, toMs }: Recording['lines'][0]) =>
    (side === 'caller' ? left : right)
      .subarray((fromMs * sampleRate) / 1000, (toMs * sampleRate) / 1000)
      .some(Boolean);
  const leftOn = (side: string) =>
    lines
      .filter((line) => line.holds === 'card' && line.side === side)
      .map((line) => (isLeft(line) ? line.digits : ' '))
      .join('');
  const codes = lines.filter(({ holds }) => holds === 'code');
  const secret = lines.filter(({ holds }) => holds);
  return {
    findings,
    isFlagged: findings.length > 0,
    isSilenced: !/\d{4}/.test(`${leftOn('caller')} ${leftOn('agent')}`),
    codes: codes.length,
    codesSilenced: codes.filter((line) => !isLeft(line)).length,
    silencedMs: findings.reduce((sum, { fromMs, toMs }) => sum + toMs - fromMs, 0),
    secretMs: secret.length > 0 ? secret.at(-1)!.toMs - secret[0].fromMs : 0,
    hasLuhnCard: hasLuhnCard(utterances),
    transcript: maskTranscript(utterances, findings),
  };
}

export const hear = ({ mp3, durationMs }: Recording, server: SpeechServer) =>
  transcribe(async () => Readable.from([mp3]), server, new AbortController().signal, durationMs);

/** The baseline, which is how text is usually searched for cards: numerals in a row that pass the Luhn check. */
function hasLuhnCard(utterances: Utterance[]): boolean {
  const passes = (digits: string) => checkDigit(digits.slice(0, -1)) === Number(digits.at(-1));
  return ['outside', 'inside'].some((side) => {
    const text = utterances.flatMap((each) => (each.side === side ? each.heard : [])).join(' ');
    return text
      .replace(/(?<=\d)[\s,.-]+(?=\d)/g, '')
      .match(/\d{13,19}/g)
      ?.some(passes);
  });
}
