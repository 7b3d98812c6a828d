const SAMPLES_PER_MS = 8;
const BEEP_HZ = 1400;
/** The periodic beep is low and long, so that nobody takes it for the proof of a pause. */
const PERIODIC = { hz: 440, ms: 300 };
const BEEP_AMPLITUDE = 6000;
/** Edges this soft do not click. */
const FADE_MS = 3;

const silence = (ms: number) => new Array<number>(ms * SAMPLES_PER_MS).fill(0);

const beep = (ms: number, hz = BEEP_HZ) =>
  silence(ms).map((_, index, { length }) => {
    const fade = Math.min(1, Math.min(index, length - index) / (FADE_MS * SAMPLES_PER_MS));
    return fade * BEEP_AMPLITUDE * Math.sin((2 * Math.PI * hz * index) / (SAMPLES_PER_MS * 1000));
  });

/** The amplitude of each sound in the doctor's test call. Levels tell them apart, since a waveform has no pitch. */
export const TEST_LEVELS = {
  outside: { first: 300, second: 850, third: 2300, secret: 26_000, rest: 0 },
  inside: { first: 500, second: 1400, third: 3800, secret: 26_000, rest: 0 },
};

/** Whole cycles of 400 Hz, so that it loops. */
const hum = (amplitude: number) =>
  silence(200).map((_, index) => amplitude * Math.sin((Math.PI * index) / 10));

function toSln(...parts: number[][]): Buffer {
  const samples = parts.flat();
  const bytes = Buffer.alloc(samples.length * 2);
  samples.forEach((sample, index) => bytes.writeInt16LE(Math.round(sample), index * 2));
  return bytes;
}

/**
 * The sounds by file name. They are short, since the parties cannot hear each other meanwhile, and linear, since
 * a prompt in the call's own codec can make Debian's Asterisk 22 drop the voice that follows it.
 */
export function toneFiles(): Record<string, Buffer> {
  return {
    'paused.sln': toSln(silence(10), beep(50), silence(20)),
    'recording.sln': toSln(silence(10), beep(50), silence(60), beep(50), silence(10)),
    'periodic.sln': toSln(beep(PERIODIC.ms, PERIODIC.hz)),
    'rest.sln': toSln(silence(200)),
    'silence/silence.sln': toSln(silence(2000)),
  };
}

export function testSoundFiles(): Record<string, Buffer> {
  return Object.fromEntries(
    Object.entries(TEST_LEVELS).flatMap(([party, levels]) =>
      Object.entries(levels).map(([sound, level]) => [`test/${party}-${sound}.sln`, toSln(hum(level))]),
    ),
  );
}
