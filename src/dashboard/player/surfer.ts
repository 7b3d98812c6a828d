import type { RefObject } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type WaveSurfer from 'wavesurfer.js';
import type { Waveform } from '../data/types.js';
import type { Audio } from './audio.js';

const LANE_PX = 96;
/** The rest of a lane is for its label. */
const LANE_SHARE = 0.7;
/** Both lanes are scaled to the loudest level, but not so far that the hiss of a silent call looks like speech. */
const LEAST_TOP = 80;

function peaksOf({ left, right }: Pick<Waveform, 'left' | 'right'> = { left: [0], right: [0] }) {
  const top = [...left, ...right].reduce((most, level) => Math.max(most, level), LEAST_TOP);
  return [left, right].map((levels) => Float32Array.from(levels, (level) => level / top));
}

/** A canvas knows no style sheet, so each lane takes its label's colour, again whenever the theme changes. */
function followTheme(surfer: WaveSurfer, wave: HTMLElement) {
  function paint() {
    const colours = [...wave.querySelectorAll('.lane')].map((label) => getComputedStyle(label).color);
    surfer.setOptions({ splitChannels: colours.map((hue) => ({ waveColor: hue, progressColor: hue })) });
  }
  const [system, chosen] = [matchMedia('(prefers-color-scheme: dark)'), new MutationObserver(paint)];
  system.addEventListener('change', paint);
  chosen.observe(document.documentElement, { attributeFilter: ['data-theme'] });
  surfer.on('destroy', () => {
    system.removeEventListener('change', paint);
    chosen.disconnect();
  });
  paint();
}

function create(library: typeof WaveSurfer, container: HTMLElement, media: HTMLAudioElement) {
  const surfer = library.create({
    container,
    media,
    height: LANE_PX,
    barHeight: LANE_SHARE,
    cursorColor: 'var(--text)',
    cursorWidth: 2,
    // Seeking goes through useAudio, which knows when a new listening begins.
    interact: false,
  });
  followTheme(surfer, container);
  // Through the slot, the host's children scroll and zoom with the waveform, and keep the page's styles.
  const slot = surfer.getWrapper().appendChild(document.createElement('slot'));
  return { surfer, host: (slot.getRootNode() as ShadowRoot).host };
}

/** Draws the waveform with wavesurfer.js. As it is given peaks, it never fetches or decodes the MP3. */
export function useSurfer(
  container: RefObject<HTMLElement | null>,
  { element, durationMs, atMs, isPlaying }: Audio,
  waveform: Waveform | undefined,
  zoom: number,
) {
  const [made, setMade] = useState<ReturnType<typeof create>>();
  const [isMissing, setMissing] = useState(false);
  const { surfer, host } = made ?? {};
  const seconds = durationMs / 1000;

  useEffect(() => {
    import('wavesurfer.js').then(
      ({ default: library }) => {
        if (container.current && element.ref.current)
          setMade(create(library, container.current, element.ref.current));
      },
      () => setMissing(true),
    );
  }, []);
  useEffect(() => () => surfer?.destroy(), [surfer]);

  useEffect(() => {
    const media = element.ref.current;
    // Any address but the element's own would replace it. A load rejects when a newer one overtakes it.
    if (media) surfer?.load(media.currentSrc || media.src, peaksOf(waveform), seconds).catch(() => undefined);
  }, [surfer, waveform]);

  useEffect(() => {
    surfer?.setOptions({ minPxPerSec: zoom > 1 ? (zoom * surfer.getWidth()) / seconds : 0 });
  }, [surfer, zoom]);

  // Before its first play the element has no source, and so tells of no seek.
  useEffect(() => {
    if (!isPlaying) surfer?.getRenderer().renderProgress(atMs / durationMs);
  }, [surfer, atMs, zoom]);

  return { host, isMissing };
}
