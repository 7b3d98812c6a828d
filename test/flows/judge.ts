// The judge sees what a user sees: the API, the MP3s and the spool's folder.
import { readdirSync } from 'node:fs';
import type { Call } from '../../src/calls/call.js';
import { decodeMp3, toneMs } from '../lab/audio.js';
import type { Callreel } from '../lab/callreel.js';
import { sleep } from '../lab/wait.js';
import { killsServe } from './flow.js';
import { SECRET_HZ, TONE_MS } from './tones.js';
import type { Fault, Transcript } from './transcript.js';

const MAY_LOSE_MS = 300;
const MERGE_MS = 30_000;
const SIDES = ['left', 'right'] as const;

export interface Verdict {
  transcript: Transcript;
  faults: Fault[];
  calls: number;
  suspectCalls: number;
}

interface Recording {
  call: Call;
  audio?: Awaited<ReturnType<typeof decodeMp3>>;
}

async function allCalls(app: Callreel, cursor = ''): Promise<Call[]> {
  const { items, nextCursor } = (await app.api(`/v1/calls?limit=500${cursor}`)).body;
  return nextCursor
    ? [...items, ...(await allCalls(app, `&cursor=${encodeURIComponent(nextCursor)}`))]
    : items;
}

const isMerged = ({ recording }: Call) => ['ready', 'absent'].includes(recording.state);

/** The calls and the spool's files, once `serve` has finished with them or has had time enough. */
async function finalState(app: Callreel) {
  const deadline = Date.now() + MERGE_MS;
  for (;;) {
    const files = readdirSync(app.settings.SPOOL_DIR);
    const calls = await allCalls(app);
    if ((files.length === 0 && calls.every(isMerged)) || Date.now() > deadline) return { files, calls };
    await sleep(200);
  }
}

/** The flow that made the call. If nothing in the call says which, every flow that was playing as it began. */
function ownersOf(call: Call, transcripts: Transcript[]): Transcript[] {
  const startedAt = Date.parse(call.startedAt);
  const playing = transcripts.filter((each) => each.startedAt <= startedAt && startedAt <= each.endedAt);
  const named = transcripts.filter(({ serial }) =>
    [call.from, call.to].some(({ number }) => number?.startsWith(serial, 2)),
  );
  const dialled = playing.filter(({ slot }) =>
    call.attempts.some(({ endpoint }) => endpoint.includes(`${slot}-`)),
  );
  return [named, dialled, playing, transcripts].find((owners) => owners.length > 0);
}

const nameOf = ({ id, from, to }: Call) => `call ${id} (${from.number} to ${to.number})`;

function leaks({ secrets }: Transcript, { call, audio }: Recording): Fault[] {
  if (!audio) return [];
  return SECRET_HZ.flatMap((hz) => {
    const ms = Math.max(...SIDES.map((side) => toneMs(audio[side], hz, audio.sampleRate)));
    const step = secrets.get(hz) ?? 'another flow';
    return ms > 0
      ? [{ kind: 'leak', detail: `${ms} ms of ${hz} Hz, the secret of ${step}, in ${nameOf(call)}` }]
      : [];
  });
}

function losses({ tones }: Transcript, number: string, { call, audio }: Recording): Fault[] {
  if (call.recording.suspect) return [];
  return tones
    .filter((tone) => tone.number === number)
    .flatMap(({ side, hz, step }) => {
      const ms = audio ? toneMs(audio[side], hz, audio.sampleRate) : 0;
      const detail = `${ms} ms of the ${TONE_MS} ms on the ${side} at ${step} in ${nameOf(call)}`;
      return ms < TONE_MS - MAY_LOSE_MS ? [{ kind: 'lost audio', detail }] : [];
    });
}

async function judgeFlow(app: Callreel, transcript: Transcript, calls: Call[]): Promise<Verdict> {
  const recordings: Recording[] = [];
  for (const call of calls) {
    const isReady = call.recording.state === 'ready';
    recordings.push({ call, audio: isReady ? await decodeMp3(await app.mp3(call.id)) : undefined });
  }
  const faults = [...recordings.flatMap((recording) => leaks(transcript, recording)), ...transcript.faults];

  for (const number of transcript.numbers) {
    const found = await app.callsFrom(number);
    if (found.length !== 1)
      faults.push({ kind: 'call count', detail: `${number} has ${found.length} calls` });
    else
      faults.push(
        ...losses(
          transcript,
          number,
          recordings.find(({ call }) => call.id === found[0].id),
        ),
      );
  }
  for (const call of calls.filter((each) => !isMerged(each))) {
    faults.push({ kind: 'spool', detail: `${nameOf(call)} is still ${call.recording.state}` });
  }
  const suspects = calls.filter(({ recording }) => recording.suspect);
  for (const call of killsServe(transcript.flow) ? [] : suspects) {
    faults.push({ kind: 'suspect', detail: `${nameOf(call)}, with serve up: ${call.recording.suspect}` });
  }
  return { transcript, faults, calls: calls.length, suspectCalls: suspects.length };
}

/** Judges every call on the PBX. Call it when the flows are over, since decoding would delay the phones. */
export async function judge(app: Callreel, transcripts: Transcript[]): Promise<Verdict[]> {
  const { files, calls } = await finalState(app);
  const owners = new Map(calls.map((call) => [call, ownersOf(call, transcripts)]));
  const ownersOfFile = (file: string) => owners.get(calls.find(({ id }) => file.includes(id))) ?? transcripts;

  const verdicts: Verdict[] = [];
  for (const transcript of transcripts) {
    const verdict = await judgeFlow(
      app,
      transcript,
      calls.filter((call) => owners.get(call).includes(transcript)),
    );
    const left = files.filter((file) => ownersOfFile(file).includes(transcript));
    if (left.length > 0)
      verdict.faults.push({ kind: 'spool', detail: `the spool still holds ${left.join(', ')}` });
    verdicts.push(verdict);
  }
  return verdicts;
}
