import { useState } from 'preact/hooks';
import { api } from '../data/api.js';
import { useResource } from '../data/hooks.js';

/** The server may have hours of audio to decode, at its lowest priority. */
const MEASURING = { deadlineMs: 300_000 };

/** The coarse peaks come first. The fine ones cost the server a decoding, so they wait until they are first needed. */
export function useWaveform(id: string, needsFine: boolean) {
  const [wantsFine, setWantsFine] = useState(false);
  if (needsFine && !wantsFine) setWantsFine(true);
  const coarse = useResource(id, (signal) => api(signal, MEASURING).waveform(id));
  const fine = useResource(`${id} ${String(wantsFine)}`, async (signal) =>
    wantsFine ? api(signal, MEASURING).waveform(id, { fine: true }) : undefined,
  );
  const awaited = wantsFine ? fine : coarse;
  return { best: fine.data ?? coarse.data, fine: fine.data, awaited };
}
