import { existsSync, linkSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as wait } from 'node:timers/promises';
import type { Step } from '../../src/calls/model/record.js';
import { Spool } from '../../src/spool/spool.js';
import { hiss, tone } from '../lab/audio.js';
import type { Call as Leg } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';
import type { Site } from './site.js';

export const SECRET_HZ = 1600;
export const TALK_MS = 1500;
/** The customer's and the agent's tone in each part of a conversation. */
export const TALK_HZ = [
  [600, 800],
  [1000, 1800],
  [2000, 2200],
];
/** It covers none of the second part, and all of the first unless the phones began late. */
export const REDACTION = { fromMs: 0, toMs: TALK_MS + 400, reason: 'chaos' };
const QUIET = hiss();

/** What the phones did on one call. */
export interface Played {
  number: string;
  id?: string;
  /** How many parts of the conversation were spoken to their end. */
  talks: number;
  pauses: number;
  /** `failed` holds the reason, for a call that ended early while Asterisk lived. */
  end: 'hung up' | 'Asterisk died' | { failed: string };
  /** Links to its segments, which keep what was written even after the merge. */
  segments: string[];
  /** When the secret began, and the call's steps, to explain a fault. */
  secretAt?: number;
  steps?: Step[];
  change?: 'redacted' | 'deleted';
}

/** An inbound call with a payment, by keys or by the API, and then a hold, which causes segment rollovers. */
export async function playCall(site: Site, line: Site['lines'][number], number: string, byApi: boolean) {
  const { signal } = site.pbxLife;
  const played: Played = { number, talks: 0, pauses: 0, end: 'hung up', segments: [] };
  const died = new Promise<never>((_, reject) => signal.addEventListener('abort', reject));
  const step = <Result>(work: Promise<Result>) => Promise.race([work, died]);
  const legs: Leg[] = [line.customer.dial(site.pbx, line.agent.name, { callerNumber: number })];
  const say = async (ms: number, ...hz: number[]) => {
    legs.forEach((leg, index) => leg.say(tone(hz[index])));
    await wait(ms, undefined, { signal });
    for (const leg of legs) leg.say(QUIET);
  };
  const talk = async () => {
    await say(TALK_MS, ...TALK_HZ[played.talks]);
    played.talks++;
    await wait(600, undefined, { signal });
  };
  // As an agent would, whose screen shows an error.
  const command = async (verb: string, keys: string) => {
    const reply =
      byApi && (await site.app.api(`/v1/calls/${played.id}/${verb}`, 'POST').catch(() => undefined));
    if (!reply || reply.status !== 200) await step(legs[1].press(keys).then(() => sleep(60)));
  };
  try {
    let agent = await step(line.agent.incoming({ signal }));
    // An INVITE from just before Asterisk's death may still be waiting.
    while (agent.callerNumber !== number) {
      agent.end({ by: 'local' });
      agent = await step(line.agent.incoming({ signal }));
    }
    legs.push(agent);
    agent.ring();
    await step(Promise.all([agent.answer(), legs[0].answered]));
    played.id = site.spooled(number)?.id;
    await talk();
    await command('pause', '#1');
    played.secretAt = Date.now();
    await say(700, SECRET_HZ, SECRET_HZ);
    played.pauses++;
    await sleep(100);
    await command('resume', '#3');
    await talk();
    await step(
      agent
        .hold()
        .then(() => sleep(300))
        .then(() => agent.unhold()),
    );
    await talk();
    played.segments = keep(site, site.spooled(number)?.segments ?? []);
    played.steps = new Spool(site.app.settings.SPOOL_DIR).stepsAfter(played.id, 0);
    const ending = await Promise.race([...legs.map((leg) => leg.ended), sleep(0)]);
    if (ending) throw new Error('Asterisk hung up');
    await step(Promise.all([legs[0].hangup(), agent.ended]));
  } catch (error) {
    played.end = signal.aborted ? 'Asterisk died' : { failed: String(error) };
    for (const leg of legs) leg.end({ by: 'local' });
  }
  return played;
}

function keep({ pbx }: Site, files: string[]): string[] {
  const folder = mkdtempSync(join(pbx.dir, 'kept-'));
  return files.filter(existsSync).map((file, index) => {
    linkSync(file, join(folder, `${index}.sln`));
    return join(folder, `${index}.sln`);
  });
}

/** Asks until callreel confirms, as the manual tells a client to. */
export async function changeCall(
  { app }: Site,
  played: Played,
  change: Played['change'],
  signal: AbortSignal,
) {
  const [method, path, body] =
    change === 'deleted' ? ['DELETE', 'recording'] : ['POST', 'redactions', JSON.stringify(REDACTION)];
  const headers = { authorization: `Bearer ${app.settings.ADMIN_TOKEN}` };
  let reply = 'no reply';
  const isConfirmed = async () => {
    if (signal.aborted) throw new Error(`${played.id} could not be ${change}: ${reply}`);
    const response = await fetch(`${app.url}/v1/calls/${played.id}/${path}`, { method, headers, body }).catch(
      () => undefined,
    );
    reply = (await response?.text().catch(() => undefined)) ?? reply;
    return response?.ok;
  };
  played.change = change;
  await until(`a call to be ${change}`, isConfirmed, { timeoutMs: Infinity, intervalMs: 1000 });
}
