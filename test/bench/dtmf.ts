// `npm run bench:dtmf [-- FOLDER...]`: key tones missed, and speech silenced by mistake.
// Each FOLDER of 8 kHz 16-bit WAV files is measured for false alarms, beside Asterisk's English prompts.
// Each case is 100 sequences of 16 keys, through G.711. A key's level is that of its weaker tone, and noise and speech are
// relative to both tones together. The speech is the English prompts, without a break, at a mean of -20 dBm0.
// The manual's false alarms are on Debian's asterisk-core-sounds-{en,it,fr,ru}-wav and asterisk-moh-opsound-wav. The
// detector's thresholds were chosen on the first two.
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { findAsterisk, labVersions } from '../lab/asterisk-install.js';
import { readWav } from '../lab/audio.js';
import { alaw, ulaw, type Coder } from '../lab/phone/g711.js';
import { seededRandom } from '../lab/random.js';
import { addInto, amplitudeOf, keyPress, silenced, whiteNoise, type Press } from '../unit/audio/keys.js';

const KEYS = 1600;
const KEYS_A_RUN = 16;
const SEED = Number(process.env.SEED ?? 1);

interface Line extends Press {
  coder?: Coder;
  noiseDbm0?: number;
  /** The level of a voice that talks all through the keys. */
  speechDbm0?: number;
}

const usual = { ms: 100, dBm0: -10, coder: ulaw };
const worst = { ms: 40, dBm0: -36, detune: 0.015 };
const LINES: Record<string, Line> = {
  '100 ms, -10 dBm0': usual,
  '40 ms, -36 dBm0, 1.5% off, row +8 dB': { ...worst, twist: -8, coder: ulaw },
  '40 ms, -36 dBm0, 1.5% off, column +8 dB, A-law': { ...worst, twist: 8, coder: alaw },
  '40 ms, -36 dBm0, 1.5% off, noise 15 dB below': { ...worst, coder: ulaw, noiseDbm0: -48 },
  '40 ms, -36 dBm0, 1.5% off, noise 6 dB below': { ...worst, coder: ulaw, noiseDbm0: -39 },
  '100 ms, noise as loud': { ...usual, dBm0: -20, noiseDbm0: -17 },
  '100 ms, -46 dBm0': { ...usual, dBm0: -46 },
  '20 ms': { ...usual, ms: 20 },
  '15 ms': { ...usual, ms: 15 },
  '10 ms': { ...usual, ms: 10 },
  '100 ms, speech 13 dB below': { ...usual, speechDbm0: -20 },
  '40 ms, speech 13 dB below': { ...usual, ms: 40, speechDbm0: -20 },
  '100 ms, speech as loud': { ...usual, dBm0: -23, speechDbm0: -20 },
  '40 ms, speech as loud': { ...usual, ms: 40, dBm0: -23, speechDbm0: -20 },
  '100 ms, speech 10 dB above': { ...usual, dBm0: -33, speechDbm0: -20 },
};

/** Every recording in a folder, end to end. Asterisk's beeps and silences are left out. */
function recordings(folder: string): Int16Array {
  const parts = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.wav') && !/silence|beep|2tone/.test(name))
    .toSorted()
    .map((name) => Buffer.from(readWav(join(folder, name)).buffer));
  return new Int16Array(new Uint8Array(Buffer.concat(parts)).buffer);
}

const rms = (audio: Int16Array) => Math.sqrt(audio.reduce((sum, x) => sum + x * x, 0) / audio.length);
const percent = (part: number, whole: number) => +((100 * part) / whole).toFixed(2);

/** A key counts as missed when any one sample of it is left. Each run is a call of its own. */
async function misses(line: Line, speech: Int16Array, speechRms: number) {
  const random = seededRandom(SEED);
  let [missed, firsts] = [0, 0];
  for (let run = 0; run < KEYS / KEYS_A_RUN; run++) {
    const length = (KEYS_A_RUN + 1) * 4000;
    let audio = whiteNoise(length, line.noiseDbm0 ?? -65, random);
    if (line.speechDbm0 !== undefined) {
      const gain = amplitudeOf(line.speechDbm0) / Math.SQRT2 / speechRms;
      const from = Math.floor(random() * (speech.length - length));
      addInto(
        audio,
        speech.slice(from, from + length).map((x) => x * gain),
        0,
      );
    }
    const starts = Array.from({ length: KEYS_A_RUN }, (_, i) => Math.floor(4000 * (i + 0.5 + random() / 2)));
    for (const [i, at] of starts.entries()) addInto(audio, keyPress(run + 5 * i, line, random), at);
    if (line.coder) audio = line.coder.decode(line.coder.encode(audio));

    const { samples } = await silenced(audio);
    const left = starts.filter((at) => samples.subarray(at, at + 8 * line.ms).some((x) => x !== 0));
    missed += left.length;
    if (left[0] === starts[0]) firsts++;
  }
  return { missed, '%': percent(missed, KEYS), '% of first keys': percent(firsts, KEYS / KEYS_A_RUN) };
}

async function falseAlarms(audio: Int16Array) {
  const before = process.cpuUsage();
  const { samples, silencedMs } = await silenced(audio);
  const { user, system } = process.cpuUsage(before);
  let [alarms, last] = [0, -Infinity];
  for (let i = 0; i < audio.length; i++) {
    if (samples[i] === audio[i]) continue;
    if (i - last > 400) alarms++;
    last = i;
  }
  const hours = audio.length / 8000 / 3600;
  return {
    minutes: +(60 * hours).toFixed(1),
    alarms,
    'ms silenced': Math.round(silencedMs),
    '% of the time': percent(8 * silencedMs, audio.length),
    'CPU s an hour': +((user + system) / 1e6 / hours).toFixed(2),
  };
}

const { speechDir } = await findAsterisk(labVersions[0]);
const speech = recordings(speechDir);
const speechRms = rms(speech);

const missRows: Record<string, unknown> = {};
for (const [name, line] of Object.entries(LINES)) missRows[name] = await misses(line, speech, speechRms);
console.log(`Keys missed, of ${KEYS} in runs of ${KEYS_A_RUN}`);
console.table(missRows);

const alarmRows: Record<string, unknown> = { [basename(speechDir)]: await falseAlarms(speech) };
for (const folder of process.argv.slice(2))
  alarmRows[basename(folder)] = await falseAlarms(recordings(folder));
console.log('False alarms');
console.table(alarmRows);
