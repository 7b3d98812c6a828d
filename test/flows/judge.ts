// The judge sees what a user sees: the API, the MP3s, the spool's files and Asterisk's CDRs.
import { readdirSync } from 'node:fs';
import type { Call } from '../../src/calls/call.js';
import type { Unrecorded } from '../../src/reconcile/reconcile.js';
import { decodeMp3 } from '../lab/audio.js';
import type { Callreel } from '../lab/callreel.js';
import { sleep } from '../lab/wait.js';
import { leaks, nameOf, rawLeaks, speechFaults, type Recording } from './audio-faults.js';
import { isBunched, outageOf, type Move } from './flow.js';
import type { SegmentKeeper } from './segments.js';
import { dropsVoices } from './speech.js';
import type { Fault, Transcript } from './transcript.js';

const MERGE_MS = 30_000;
const VOICE_DROPPING_MOVES: Move['type'][] = ['new SSRC', 'audiohook', 'stall serve'];

export interface Verdict {
  transcript: Transcript;
  faults: Fault[];
  calls: number;
  suspectCalls: number;
}

async function allCalls(app: Callreel, cursor = ''): Promise<Call[]> {
  const { items, nextCursor } = (await app.api(`/v1/calls?limit=500${cursor}`)).body;
  return nextCursor
    ? [...items, ...(await allCalls(app, `&cursor=${encodeURIComponent(nextCursor)}`))]
    : items;
}

const isMerged = ({ recording }: Call) => ['ready', 'absent'].includes(recording.state);

const wasAllPaused = ({ recording }: Call) => recording.state === 'absent' && recording.pauses.length > 0;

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

/** Whether the flow has something that can cost audio, whatever callreel does. */
export function mayBeSuspect({ flow, version }: Transcript): boolean {
  const costsAudio = (move: Move) =>
    (move.type === 'RTP' && isBunched(move.kind)) ||
    move.type === 'stall Asterisk' ||
    (dropsVoices(version) && VOICE_DROPPING_MOVES.includes(move.type));
  return outageOf(flow) === 'kill serve' || flow.moves.some(costsAudio);
}

async function judgeFlow(
  app: Callreel,
  keeper: SegmentKeeper,
  transcript: Transcript,
  calls: Call[],
): Promise<Verdict> {
  const recordings: Recording[] = [];
  for (const call of calls) {
    const audio = call.recording.state === 'ready' ? await decodeMp3(await app.mp3(call.id)) : undefined;
    recordings.push({ call, audio, segments: keeper.filesOf(call.id) });
  }
  const faults = [
    ...recordings.flatMap((recording) => leaks(transcript, recording)),
    ...recordings.flatMap((recording) => rawLeaks(transcript, recording)),
    ...transcript.faults,
  ];

  for (const number of transcript.numbers) {
    const found = await app.callsFrom(number);
    if (found.length !== 1) {
      faults.push({ kind: 'call count', detail: `${number} has ${found.length} calls` });
      continue;
    }
    const recording = recordings.find(({ call }) => call.id === found[0].id);
    faults.push(...speechFaults(transcript, number, recording));
    // Otherwise a change in the spool's layout would pass for segments without a secret.
    if (recording.audio && recording.segments.length === 0) {
      faults.push({ kind: 'spool', detail: `no segment of ${nameOf(recording.call)} was seen` });
    }
  }
  for (const call of calls.filter((each) => !isMerged(each))) {
    faults.push({ kind: 'spool', detail: `${nameOf(call)} is still ${call.recording.state}` });
  }
  // No flow has a dialplan that leaves a call out.
  for (const call of calls.filter(({ recording }) => recording.missed))
    faults.push({ kind: 'missed', detail: `${nameOf(call)} is listed as missed` });
  const suspects = calls.filter(({ recording }) => recording.suspect);
  for (const call of mayBeSuspect(transcript) ? [] : suspects) {
    faults.push({
      kind: 'suspect',
      detail: `${nameOf(call)}, for no cause in the flow: ${call.recording.suspect}`,
    });
  }
  return { transcript, faults, calls: calls.length, suspectCalls: suspects.length };
}

export interface Cdrs {
  file: string;
  trunks: string[];
}

/** Asterisk's own account, which also covers the time when `serve` was down. */
async function unrecordedIn(app: Callreel, { file, trunks }: Cdrs): Promise<Unrecorded[]> {
  const { stdout, stderr } = await app
    .run('reconcile', file, '--json', '--trunks', trunks.join())
    .catch((error) => error);
  if (!stdout) throw new Error(stderr);
  return JSON.parse(stdout).calls;
}

function isOf({ slot, startedAt, endedAt }: Transcript, call: Unrecorded): boolean {
  // A CDR's times are cut to the second.
  const at = Date.parse(call.startedAt);
  return call.trunk.startsWith(`${slot}-`) && at > startedAt - 1000 && at <= endedAt;
}

/** Judges every call on the PBX. Call it when the flows are over, since decoding would delay the phones. */
export async function judge(
  app: Callreel,
  keeper: SegmentKeeper,
  transcripts: Transcript[],
  cdrs: Cdrs,
): Promise<Verdict[]> {
  const { files, calls } = await finalState(app);
  const paused = calls.filter(wasAllPaused).map(({ id }) => id);
  const listed = calls.length > 0 ? await unrecordedIn(app, cdrs) : [];
  const unrecorded = listed.filter(({ callId }) => !paused.includes(callId));
  const owners = new Map(calls.map((call) => [call, ownersOf(call, transcripts)]));
  const ownersOfFile = (file: string) => owners.get(calls.find(({ id }) => file.includes(id))) ?? transcripts;

  const verdicts: Verdict[] = [];
  for (const transcript of transcripts) {
    const verdict = await judgeFlow(
      app,
      keeper,
      transcript,
      calls.filter((call) => owners.get(call).includes(transcript)),
    );
    const left = files.filter((file) => ownersOfFile(file).includes(transcript));
    if (left.length > 0)
      verdict.faults.push({ kind: 'spool', detail: `the spool still holds ${left.join(', ')}` });
    for (const { channel, reason } of unrecorded.filter((call) => isOf(transcript, call)))
      verdict.faults.push({ kind: 'missed', detail: `reconcile lists ${channel} as ${reason}` });
    verdicts.push(verdict);
  }
  return verdicts;
}
