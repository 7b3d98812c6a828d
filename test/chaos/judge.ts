import { readdirSync } from 'node:fs';
import type { Call } from '../../src/calls/call.js';
import { SAMPLE_RATE, decodeMp3, readSln, toneMs } from '../lab/audio.js';
import { runCommand } from '../store/service.js';
import { type Played, REDACTION, SECRET_HZ, TALK_HZ, TALK_MS } from './calls.js';
import type { Site } from './site.js';

/** A second must be marked. A resume may lose 300 ms on top of that, and a rollover 150 ms. */
const MAY_LOSE_MS = 1000 + 300 + 150;

export async function storedCalls({ app }: Site): Promise<Call[]> {
  const calls = [];
  for (let cursor = ''; cursor !== undefined;) {
    const { status, body } = await app.api(`/v1/calls?limit=500${cursor}`);
    if (status !== 200) throw new Error(`The list of calls gave ${status}`);
    calls.push(...body.items);
    cursor = body.nextCursor ? `&cursor=${body.nextCursor}` : undefined;
  }
  return calls;
}

/** What callreel must finish by itself once the kills have stopped. */
export async function unfinished(site: Site): Promise<string[]> {
  const calls = await storedCalls(site);
  const files = await site.storedFiles();
  const taken = new Set(site.webhooks.got.map(({ type, data }) => `${type} ${data.call.id}`));
  const strays = files.filter((file) => !calls.some(({ id }) => file.includes(id)));
  return [
    ...readdirSync(site.app.settings.SPOOL_DIR).map((name) => `the spool still has ${name}`),
    ...strays.map((file) => `${file} belongs to no call`),
    ...calls.flatMap(({ id, recording: { state, pauses, redactions } }) => {
      const own = files.filter((file) => file.includes(id));
      const events = [
        'call.ended',
        `recording.${state}`,
        ...(pauses.length > 0 ? ['call.paused'] : []),
        ...(redactions.length > 0 ? ['recording.redacted'] : []),
      ];
      return [
        ...(['ready', 'absent', 'deleted'].includes(state) ? [] : [`is ${state}`]),
        ...(own.length === Number(state === 'ready') ? [] : [`is ${state}, with the files [${own}]`]),
        ...events.filter((type) => !taken.has(`${type} ${id}`)).map((type) => `has had no ${type} webhook`),
      ].map((fault) => `${id} ${fault}`);
    }),
  ];
}

export async function verifyFaults({ app }: Site): Promise<string[]> {
  const { status, stdout, stderr } = await runCommand(['verify'], app.settings);
  return status === 0 ? [] : [`verify: ${stdout}${stderr}`];
}

/** Holds one stored call and its audio to what the phones did. */
export async function faultsOf({ app }: Site, played: Played, calls: Call[]): Promise<string[]> {
  const stored = calls.filter(({ from }) => from.number === played.number);
  if (typeof played.end === 'object') return [`was dropped: ${played.end.failed}`];
  // Asterisk may have died before it saw the call.
  if (stored.length === 0 && played.end === 'Asterisk died' && !played.id) return [];
  if (stored.length !== 1) return [`is stored ${stored.length} times`];

  const [{ id, recording }] = stored;
  const faults = [];
  const segmentMs = (hz: number) => played.segments.reduce((sum, file) => sum + toneMs(readSln(file), hz), 0);
  const steps = played.steps?.map(
    ({ at, state, writer }) => `${state} by ${writer} at ${at - played.secretAt}`,
  );
  const story = `In ms from the secret's start: ${steps?.join(', ')}`;
  if (segmentMs(SECRET_HZ) > 0)
    faults.push(`has ${segmentMs(SECRET_HZ)} ms of the secret in a segment. ${story}`);
  if (played.end === 'hung up' && segmentMs(TALK_HZ[0][0]) === 0) faults.push('has no talk in its segments');
  if (played.change === 'deleted')
    return recording.state === 'deleted' ? faults : [...faults, 'was not deleted'];
  if (recording.state !== 'ready') {
    const isMarked = played.talks === 0 || recording.suspect;
    return isMarked ? faults : [...faults, `is ${recording.state}, and not suspect`];
  }

  const { left, right } = await decodeMp3(await app.mp3(id));
  if (toneMs(left, SECRET_HZ) + toneMs(right, SECRET_HZ) > 0) faults.push('has the secret in its MP3');
  if (recording.pauses.length < played.pauses) faults.push('does not show its pause');
  const heard = TALK_HZ.slice(0, played.talks).map(([customer, agent]) => [
    toneMs(left, customer),
    toneMs(right, agent),
  ]);
  if (played.change === 'redacted') {
    const redacted = [left, right].map((side) => side.subarray(0, (REDACTION.toMs * SAMPLE_RATE) / 1000));
    if (redacted.some((side, index) => toneMs(side, TALK_HZ[0][index]) > 0))
      faults.push('still has what was redacted');
    heard.shift();
  }
  const missingMs = Math.max(...[0, 1].map((side) => heard.reduce((sum, ms) => sum + TALK_MS - ms[side], 0)));
  if (missingMs > MAY_LOSE_MS && !recording.suspect)
    faults.push(`lacks ${missingMs} ms, and is not suspect. ${story}`);
  return faults;
}
