import { until } from '../lab/wait.js';

const TURN = { timeoutMs: 80_000, intervalMs: 10 };

const playing = new Set<object>();
const judging = new Set<object>();

/**
 * Scenes that run side by side take turns at playing and at judging. Decoding and measuring an MP3 holds up this
 * thread, which times every scene's keys and tones, and takes a core from `serve` just when a pause may need it.
 */
export async function inTurn(scene: object, play: () => Promise<void>, mayBegin = () => true): Promise<void> {
  await until(
    'the other scenes to be judged',
    () => judging.size === 0 && mayBegin() && playing.add(scene),
    TURN,
  );
  try {
    await play();
  } finally {
    playing.delete(scene);
    judging.delete(scene);
  }
}

/** The scene's calls are over, or no longer timed. */
export async function untilTurnToJudge(scene: object): Promise<void> {
  if (!playing.delete(scene)) return;
  judging.add(scene);
  await until('the other scenes to end', () => playing.size === 0, TURN);
}
