import type { RefObject } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Side } from './silence.js';

function route(element: HTMLAudioElement) {
  const context = new AudioContext();
  // A splitter would take a mono MP3 for a left side only.
  const stereo = new GainNode(context, { channelCount: 2, channelCountMode: 'explicit' });
  const splitter = new ChannelSplitterNode(context, { numberOfOutputs: 2 });
  context.createMediaElementSource(element).connect(stereo);
  // A phone suspends the context when something else takes the speaker.
  element.addEventListener('play', () => void context.resume());
  return { context, stereo, splitter };
}

/** Plays one side alone, in both ears. Until a side is first chosen, the element plays without Web Audio. */
export function useOneSide(element: RefObject<HTMLAudioElement | null>) {
  const [side, setSide] = useState<Side>();
  const graph = useRef<ReturnType<typeof route>>(undefined);
  useEffect(() => () => void graph.current?.context.close(), []);

  function chooseSide(chosen?: Side) {
    if (!element.current) return;
    const { context, stereo, splitter } = (graph.current ??= route(element.current));
    stereo.disconnect();
    splitter.disconnect();
    if (chosen) stereo.connect(splitter).connect(context.destination, chosen === 'left' ? 0 : 1);
    else stereo.connect(context.destination);
    setSide(chosen);
  }
  return { side, chooseSide };
}
