import { useEffect, useRef, useState } from 'preact/hooks';
import type { Call } from '../data/types.js';
import { api } from '../data/api.js';

/** The cookie that lets the audio element in lasts five minutes. */
const RENEW_MS = 60_000;
/** The element's own timeupdate is too seldom to end a time range where it was chosen. */
const WATCH_MS = 15;

export const renewCookie = (id: string) => api().playbackCookie(id);

export type Audio = ReturnType<typeof useAudio>;

/** The state and controls of an audio element, which is to be given `element` as its properties. */
export function useAudio({ id, recording }: Call) {
  const durationMs = recording.durationMs ?? 0;
  const ref = useRef<HTMLAudioElement>(null);
  const [atMs, setAtMs] = useState(0);
  const [untilMs, setUntilMs] = useState<number>();
  const [isPlaying, setPlaying] = useState(false);
  const [isBroken, setBroken] = useState(false);

  // Unlike a resource, this goes on in a hidden tab, as listening does. A failure shows when the audio stops.
  useEffect(() => {
    const timer = setInterval(() => void renewCookie(id).catch(() => undefined), RENEW_MS);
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
    if (ref.current) ref.current.currentTime = bounded / 1000;
    setAtMs(bounded);
    setUntilMs(undefined);
  }

  function play(fromMs?: number, toMs?: number) {
    if (fromMs !== undefined) seek(fromMs);
    setUntilMs(toMs);
    // It rejects when paused at once. Real failures come as the element's error event.
    ref.current?.play().catch(() => undefined);
  }

  return {
    durationMs,
    atMs,
    isPlaying,
    isBroken,
    seek,
    play,
    toggle: () => (isPlaying ? ref.current?.pause() : play()),
    setRate: (rate: number) => {
      if (ref.current) ref.current.playbackRate = ref.current.defaultPlaybackRate = rate;
    },
    recover: async () => {
      await renewCookie(id);
      setBroken(false);
      ref.current?.load();
      play(atMs);
    },
    element: {
      ref,
      // A browser may share what it has fetched between the elements of one address, even after a redaction.
      src: `v1/calls/${id}/recording.mp3?v=${recording.sha256 ?? ''}`,
      // Each fetch is audited as a play.
      preload: 'none' as const,
      onTimeUpdate: () => setAtMs((ref.current?.currentTime ?? 0) * 1000),
      onPlay: () => setPlaying(true),
      onPause: () => setPlaying(false),
      onError: () => setBroken(true),
    },
  };
}
