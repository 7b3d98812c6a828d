import { useEffect, useRef, useState } from 'preact/hooks';
import type { Call, TimeRange } from '../data/types.js';
import { api } from '../data/api.js';
import { useOneSide } from './one-side.js';

/** The cookie that lets the audio element in lasts five minutes. */
const RENEW_MS = 60_000;
/** The element's own timeupdate is too seldom to end a time range where it was chosen. */
const WATCH_MS = 15;
/** A seek may land just short, which must not lead to another. */
const LEAST_JUMP_MS = 250;

/** Going on after a longer stop is a new listening. */
const BREAK_MS = 15 * 60_000;

export const SPEEDS = [0.75, 1, 1.25, 1.5, 2];
const SPEED_KEY = 'callreel.speed';
const storedSpeed = () => SPEEDS.find((speed) => String(speed) === localStorage.getItem(SPEED_KEY)) ?? 1;

export type Audio = ReturnType<typeof useAudio>;

/** The state and controls of an audio element, which is to be given `element` as its properties. */
export function useAudio({ id, recording }: Call) {
  const durationMs = recording.durationMs ?? 0;
  const ref = useRef<HTMLAudioElement>(null);
  const [atMs, setAtMs] = useState(0);
  const [untilMs, setUntilMs] = useState<number>();
  const [isPlaying, setPlaying] = useState(false);
  const [isBroken, setBroken] = useState(false);
  const [speed, setSpeed] = useState(storedSpeed);
  const [player] = useState(() => crypto.getRandomValues(new Uint32Array(2)).join('x'));
  const listening = useRef({ number: 0, stoppedAt: 0, isOver: false, hasRetried: false }).current;
  const renewCookie = (signal?: AbortSignal) => api(signal).playbackCookie(id, { player });

  // Unlike a resource, this goes on in a hidden tab, as listening does. A failure shows when the audio stops.
  useEffect(() => {
    const timer = setInterval(() => void renewCookie().catch(() => undefined), RENEW_MS);
    return () => clearInterval(timer);
  }, []);

  useEffect(() => {
    if (untilMs === undefined || !isPlaying) return;
    const timer = setInterval(() => {
      if (ref.current && ref.current.currentTime * 1000 >= untilMs) ref.current.pause();
    }, WATCH_MS);
    return () => clearInterval(timer);
  }, [untilMs, isPlaying]);

  function seek(ms: number) {
    const bounded = Math.max(0, Math.min(durationMs, ms));
    if (ref.current) {
      if (ref.current.paused && bounded / 1000 < ref.current.currentTime) listening.isOver = true;
      ref.current.currentTime = bounded / 1000;
    }
    setAtMs(bounded);
    setUntilMs(undefined);
  }

  /** A browser plays again from its memory, unseen by the audit log, unless the address is new. */
  function load(element: HTMLAudioElement) {
    const from = element.ended && !element.seeking ? 0 : element.currentTime;
    element.src = `v1/calls/${id}/recording.mp3?player=${player}&listening=${listening.number}`;
    element.currentTime = from;
    element.playbackRate = speed;
  }

  function play(fromMs?: number, toMs?: number) {
    if (fromMs !== undefined) seek(fromMs);
    setUntilMs(toMs);
    if (!ref.current?.paused) return;
    if (Date.now() - listening.stoppedAt > BREAK_MS) listening.isOver = true;
    start(ref.current);
  }

  function start(element: HTMLAudioElement) {
    if (listening.isOver) {
      Object.assign(listening, { number: listening.number + 1, isOver: false, hasRetried: false });
      load(element);
    }
    // It rejects when paused at once. Real failures come as the element's error event.
    element.play().catch(() => undefined);
  }

  async function recover(shouldPlay = true) {
    listening.hasRetried = true;
    try {
      await renewCookie();
    } catch {
      setBroken(true);
      return;
    }
    setBroken(false);
    if (!ref.current) return;
    load(ref.current);
    if (shouldPlay) start(ref.current);
  }

  return {
    durationMs,
    atMs,
    isPlaying,
    isBroken,
    seek,
    play,
    toggle: () => (isPlaying ? ref.current?.pause() : play()),
    /** Jumps ahead if it is playing in one of these. A chosen time range is heard whole. */
    skip(silences: TimeRange[]) {
      const element = ref.current;
      if (!element || element.paused || element.seeking || untilMs !== undefined) return;
      const nowMs = element.currentTime * 1000;
      const silence = silences.find(({ fromMs, toMs }) => fromMs <= nowMs && nowMs < toMs - LEAST_JUMP_MS);
      if (silence) seek(silence.toMs);
    },
    speed,
    chooseSpeed(chosen: number) {
      localStorage.setItem(SPEED_KEY, String(chosen));
      setSpeed(chosen);
      if (ref.current) ref.current.playbackRate = chosen;
    },
    ...useOneSide(ref),
    renewCookie,
    recover,
    element: {
      ref,
      // Each fetch is audited as a play.
      preload: 'none' as const,
      onTimeUpdate: () => setAtMs((ref.current?.currentTime ?? 0) * 1000),
      onPlay: () => {
        // A headset's key plays the element without us.
        if (ref.current && listening.isOver) start(ref.current);
        setPlaying(true);
      },
      onEnded: () => (listening.isOver = true),
      onPause: () => {
        listening.stoppedAt = Date.now();
        setPlaying(false);
      },
      // The cookie is gone after the computer has slept, so the first failure is not worth a notice.
      onError: () => (listening.hasRetried ? setBroken(true) : void recover(isPlaying)),
    },
  };
}
