// Makes the speech benchmark's recordings: a telephone line, G.711, and callreel's own MP3.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bytesOf, clip, toMs, toSamples } from '../../../src/audio/pcm.js';
import { MergePool } from '../../../src/audio/pool.js';
import { alaw, ulaw } from '../../lab/phone/g711.js';
import { oneOf, seededRandom } from '../../lab/random.js';
import { type Line, writeScript } from './scripts.js';
import { type SETS, type Synthesizer, digitReader, samplesOf } from './voices.js';

export interface Recording {
  kind: string;
  speaker: string;
  hasCard: boolean;
  mp3: Buffer;
  durationMs: number;
  lines: (Line & { fromMs: number; toMs: number })[];
}

/** In dB below full scale. */
const LEVELS = { speech: [-32, -18], noise: [-65, -45] };

const amplitudeIn = ([low, high]: number[], random: () => number) =>
  32_768 * 10 ** ((low + random() * (high - low)) / 20);
const rms = (audio: Int16Array) => Math.sqrt(audio.reduce((sum, x) => sum + x * x, 0) / audio.length);

export class Studio {
  readonly #pool = new MergePool({ threads: 1, lowPriority: false });

  constructor(private readonly scratch: string) {}

  close() {
    return this.#pool.close();
  }

  async *scripted(
    set: (typeof SETS)['tune'],
    { withCard, without }: { withCard: number; without: number },
    synthesizer: Synthesizer,
    digitsFolder: string,
  ): AsyncGenerator<Recording> {
    const random = seededRandom(set.seed);
    const speakers = [...set.voices, ...set.people];
    const calls = Array.from({ length: withCard + without }, (_, index) => {
      const speaker = speakers[index % speakers.length];
      // A person recorded only digits, so a synthetic voice says the rest of their part.
      const caller = set.voices.includes(speaker) ? speaker : oneOf(random, set.voices);
      const agent = oneOf(
        random,
        set.voices.filter((voice) => voice !== caller),
      );
      const { lines, ...script } = writeScript(random, index < withCard);
      const voiceOf = ({ side, digits }: Line) => (side === 'agent' ? agent : digits ? speaker : caller);
      return { ...script, speaker, lines: lines.map((line) => ({ ...line, voice: voiceOf(line) })) };
    });
    const allLines = calls.flatMap(({ lines }) => lines);
    for (const voice of set.voices)
      synthesizer.prepare(
        voice,
        allLines.flatMap((line) => (line.voice === voice ? line.text : [])),
      );

    const readDigits = digitReader(digitsFolder);
    for (const call of calls) {
      const spoken = [];
      let end = 0;
      for (const line of call.lines) {
        const audio = set.people.includes(line.voice)
          ? await readDigits(line.voice, line.digits!, random)
          : await samplesOf(synthesizer.fileOf(line.voice, line.text));
        const at = end + toSamples(line.gapMs);
        end = at + audio.length;
        spoken.push({ line: { ...line, fromMs: toMs(at), toMs: toMs(end) }, audio, at });
      }
      const sides = ['caller', 'agent'].map((side) => {
        const [level, noise] = [amplitudeIn(LEVELS.speech, random), amplitudeIn(LEVELS.noise, random)];
        const track = new Int16Array(end + toSamples(1000)).map(
          () => (random() + random() - 1) * noise * 2.45,
        );
        for (const { audio, at } of spoken.filter(({ line }) => line.side === side)) {
          const gain = level / rms(audio);
          audio.forEach((sample, i) => (track[at + i] = clip(track[at + i] + sample * gain)));
        }
        return track;
      });
      yield { ...call, lines: spoken.map(({ line }) => line), ...(await this.#record(sides, random)) };
    }
  }

  /** `folder` has caller/NAME.wav and agent/NAME.wav for each call, and none of them holds a card number. */
  async *real(folder: string): AsyncGenerator<Recording> {
    const random = seededRandom(1);
    for (const name of readdirSync(join(folder, 'caller')).toSorted()) {
      const sides = await Promise.all(['caller', 'agent'].map((side) => samplesOf(join(folder, side, name))));
      const recorded = await this.#record(sides, random);
      yield { kind: 'real call', speaker: 'real calls', hasCard: false, lines: [], ...recorded };
    }
  }

  async #record(sides: Int16Array[], random: () => number) {
    const coder = oneOf(random, [ulaw, alaw]);
    const [left, right, file] = ['left.sln', 'right.sln', 'call.mp3'].map((name) => join(this.scratch, name));
    [left, right].forEach((path, side) =>
      writeFileSync(path, bytesOf(coder.decode(coder.encode(sides[side])))),
    );
    const pieces = [{ kind: 'segment' as const, left, right }];
    const { durationMs } = (await this.#pool.merge({ pieces, gap: 'skip', tags: { title: 'call' } }, file))!;
    return { mp3: readFileSync(file), durationMs };
  }
}
