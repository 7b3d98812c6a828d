export { beepGroups, toneMs, toneSpans, type Span } from './audio/judges.js';
export { decodeMp3, readSln, readWav } from './audio/readers.js';
export { SAMPLE_RATE, digitalSilence, hiss, speech, tone, type Source } from './audio/sources.js';
