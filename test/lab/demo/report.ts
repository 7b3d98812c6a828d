import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Call } from '../../../src/calls/call.js';
import type { Callreel } from '../callreel.js';

export const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;
export const print = (label: string, text: string) => console.log(`  ${label.padEnd(8)} ${text}`);

/** Prints a merged call, and saves its MP3 where it outlasts the throw-away PBX. */
export async function report(app: Callreel, call: Call, name: string): Promise<Buffer | undefined> {
  const { attempts, recording } = call;
  print('call', `${call.id}, ${call.direction} from ${call.from.number} to ${call.to.number}`);
  for (const { endpoint, sipCode, sipReason, outcome, pddMs } of attempts) {
    const response = sipCode ? `${sipCode} ${sipReason ?? ''}`.trim() : 'no final response';
    print(
      'attempt',
      `${endpoint}: ${response} (${outcome}${pddMs === null ? '' : `, post-dial delay ${pddMs} ms`})`,
    );
  }
  for (const { startedAt, endedAt, offsetMs, source, actor } of recording.pauses) {
    const length = seconds(Date.parse(endedAt) - Date.parse(startedAt));
    print('pause', `${length} by ${actor} (${source}), left out of the MP3 at ${seconds(offsetMs)}`);
  }
  if (recording.state !== 'ready') {
    print('MP3', `none: ${recording.failure ?? 'the call had no audio'}`);
    return undefined;
  }
  const [path, mp3] = [resolve('data/demo', `${name}.mp3`), await app.mp3(call.id)];
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, mp3);
  print('MP3', `${path} (${seconds(recording.durationMs)})`);
  return mp3;
}
