import { linkSync, mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import type { Call } from '../../src/calls/call.js';
import { decodeMp3, hiss, readSln, tone, toneMs } from '../lab/audio.js';
import type { Call as Leg, DialOptions, Phone } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';
import type { Installation } from './installation.js';
import { untilTurnToJudge } from './turns.js';

/** Sent only while the call should be paused. */
export const SECRET_HZ = 1600;
export const TALK_MS = 900;
const LOST_AT_CUT_MS = 150;
export const LOST_AT_RESUME_MS = 300;

/** Each stretch of talk has a pair of tones of its own, so that no stretch can stand in for another. */
const TALK_HZ = [
  [600, 800],
  [1000, 1800],
  [2000, 2200],
  [2400, 2600],
  [2800, 3000],
  [1100, 1900],
];

/** The hiss of an open line. One source serves every call. */
const QUIET = hiss();
const SECRET = tone(SECRET_HZ);

/** Asterisk knows that an in-band key is released only when it has heard that much without its tone. */
const lagOf = (leg: Leg) => (leg.media.options.dtmf === 'inband' ? 80 : 0);

interface Talk {
  leftHz: number;
  rightHz: number;
  leastMs: number;
}

/** One call's phones, what they have said, and the verdict on its recording. */
export class Scene {
  readonly phones: Record<string, Phone> = {};
  readonly talks: Talk[] = [];
  private caller = 'customer';

  constructor(
    private readonly installation: Installation,
    readonly name: string,
  ) {}

  endpoint(role: string): string {
    return `${this.name}-${role}`;
  }

  dial(role: string, number: string, options?: DialOptions) {
    return this.phones[role].dial(this.installation.pbx, number, options);
  }

  /** Places the call that the scene is about. */
  begin(role: string, number: string, options?: DialOptions) {
    this.caller = role;
    return this.dial(role, number, options);
  }

  originate(headers: Record<string, string>) {
    return this.installation.pbx.ami('Originate', {
      Priority: '1',
      Async: 'true',
      Codecs: 'ulaw',
      ...headers,
    });
  }

  async answer(role: string): Promise<Leg> {
    const leg = await this.phones[role].incoming();
    leg.ring();
    await sleep(100);
    await leg.answer();
    return leg;
  }

  async inbound(number = 'in', options?: DialOptions) {
    const customer = this.begin('customer', number, options);
    const agent = await this.answer('agent');
    await customer.answered;
    return { customer: customer as Leg, agent };
  }

  async outbound(number = 'out') {
    const agent = this.begin('agent', number);
    const customer = await this.answer('customer');
    await agent.answered;
    return { customer, agent: agent as Leg };
  }

  /** Both send their tone, which the MP3 must hold but for `mayLoseMs`. */
  async talk(outside: Leg, inside: Leg, mayLoseMs = LOST_AT_CUT_MS): Promise<Talk> {
    const [leftHz, rightHz] = TALK_HZ[this.talks.length];
    const talk = { leftHz, rightHz, leastMs: TALK_MS - mayLoseMs };
    this.talks.push(talk);
    outside.say(tone(leftHz));
    inside.say(tone(rightHz));
    await sleep(TALK_MS);
    await this.hush(outside, inside);
    return talk;
  }

  /** All send the tone that no file may hold. */
  async tellSecret(...legs: Leg[]): Promise<void> {
    for (const leg of legs) leg.say(SECRET);
    await sleep(600);
    await this.hush(...legs);
  }

  /** The promise allows 60 ms from the key's release. */
  async pauseByKeys(outside: Leg, inside: Leg, keys = '#1'): Promise<void> {
    await inside.press(keys);
    await sleep(60 + lagOf(inside));
    await this.tellSecret(outside, inside);
  }

  async resumeByKeys(outside: Leg, inside: Leg, keys = '#3'): Promise<Talk> {
    await inside.press(keys);
    return this.talk(outside, inside, LOST_AT_RESUME_MS + lagOf(inside));
  }

  /** Talk, pause, a secret, resume, and talk again. */
  async takePayment(outside: Leg, inside: Leg): Promise<void> {
    await this.talk(outside, inside);
    await this.pauseByKeys(outside, inside);
    await this.resumeByKeys(outside, inside);
  }

  calls() {
    return this.installation.app.callsFrom(this.endpoint(this.caller));
  }

  /** Every call that names this scene or one of its parties anywhere, oldest first. */
  async allCalls(): Promise<Call[]> {
    const { items } = (await this.installation.app.api('/v1/calls?limit=500')).body;
    return items.filter((call: Call) => new RegExp(`${this.name}\\b`).test(JSON.stringify(call))).reverse();
  }

  /** The id of the scene's first call, whoever began it. */
  async onlyId(): Promise<string> {
    return (await until('the call to be listed', async () => (await this.allCalls())[0])).id;
  }

  /** The id of the call that another party than the scene's caller has placed. */
  async idOf(role: string): Promise<string> {
    const latest = async () => (await this.installation.app.callsFrom(this.endpoint(role)))[0];
    return (await until(`the call of the ${role} to be listed`, latest)).id;
  }

  /** The value that the dialplan has logged with `note`, once it gets there. */
  async noted(name: string): Promise<string> {
    const line = new RegExp(`: ${this.name} ${name}=(.*)\\n`);
    return (await until(`the dialplan to note ${name}`, () => line.exec(this.installation.pbx.log())))[1];
  }

  async id(): Promise<string> {
    return (await until('the call to be listed', async () => (await this.calls()).at(-1))).id;
  }

  async command(verb: string) {
    return this.installation.app.api(`/v1/calls/${await this.id()}/${verb}`, 'POST');
  }

  /** The name of a party's channel. */
  async channel(role: string): Promise<string> {
    return (await this.channelFields(role))[0];
  }

  async uniqueId(role: string): Promise<string> {
    return (await this.channelFields(role)).at(-1);
  }

  async recorders(role = 'customer'): Promise<number> {
    const listing = await this.installation.pbx.cli(`mixmonitor list ${await this.channel(role)}`);
    return listing.match(/^0x/gm)?.length ?? 0;
  }

  /** Where the call's next change will be written. */
  async nextStepFile(): Promise<string> {
    const [spool, id] = [this.installation.app.settings.SPOOL_DIR, await this.id()];
    const steps = readdirSync(spool).filter((name) => name.startsWith(id) && name.endsWith('.step'));
    return join(spool, `${id}.${steps.length + 1}.step`);
  }

  /** Hangs up, and holds the MP3 and every segment to what was said. */
  async end(...legs: Leg[]) {
    const id = await this.id();
    const segments = this.keepSegments(id);
    await Promise.all(legs.map((leg) => leg.hangup()));
    const result = await this.judge();
    const holding = (hz: number) => segments.filter((file) => toneMs(readSln(file), hz) > 0);
    // Segments that lack the secret prove nothing unless they hold what was said.
    expect(segments).not.toEqual([]);
    expect(this.talks.filter(({ leftHz }) => holding(leftHz).length === 0)).toEqual([]);
    expect(holding(SECRET_HZ)).toEqual([]);
    return { ...result, segments };
  }

  async expectNoSecretIn(id: string) {
    await untilTurnToJudge(this);
    const call = await this.installation.app.merged(id);
    expect(call.recording).toMatchObject({ state: 'ready' });
    const { left, right, durationMs } = await decodeMp3(await this.installation.app.mp3(id));
    expect({ left: toneMs(left, SECRET_HZ), right: toneMs(right, SECRET_HZ) }).toEqual({ left: 0, right: 0 });
    return { call, left, right, durationMs };
  }

  /** A consultation that was never answered has no MP3 to look in. */
  async expectNoSecretInAnyCall(): Promise<void> {
    // After a restart, serve is ready before it lists the calls that have ended.
    await this.onlyId();
    for (const { id } of await this.allCalls()) {
      if ((await this.installation.app.merged(id)).recording.state !== 'absent')
        await this.expectNoSecretIn(id);
    }
  }

  /** In a scene of several calls, name the call and the talks that belong to it. */
  async judge(id?: string, talks = this.talks) {
    const result = await this.expectNoSecretIn(id ?? (await this.id()));
    const { left, right } = result;
    const faults = talks.flatMap(({ leftHz, rightHz, leastMs }, index) =>
      [
        { party: 'outside', ownMs: toneMs(left, leftHz), strayMs: toneMs(right, leftHz) },
        { party: 'inside', ownMs: toneMs(right, rightHz), strayMs: toneMs(left, rightHz) },
      ]
        .filter(({ ownMs, strayMs }) => ownMs < leastMs || strayMs > 0)
        .map((fault) => ({ talk: index + 1, leastMs, ...fault })),
    );
    expect(faults).toEqual([]);
    return result;
  }

  /** The merge deletes the segments, and a hard link keeps all that was ever written to them. */
  keepSegments(id: string): string[] {
    const spool = this.installation.app.settings.SPOOL_DIR;
    const kept = mkdtempSync(join(this.installation.pbx.dir, 'kept-'));
    const folders = readdirSync(spool, { withFileTypes: true }).filter(
      (entry) => entry.isDirectory() && entry.name.startsWith(id),
    );
    return folders.flatMap(({ name: folder }) =>
      readdirSync(join(spool, folder)).map((file) => {
        const link = join(kept, `${folder}-${file}`);
        linkSync(join(spool, folder, file), link);
        return link;
      }),
    );
  }

  private async channelFields(role: string): Promise<string[]> {
    const channels = await this.installation.pbx.cli('core show channels concise');
    return new RegExp(`^PJSIP/${this.endpoint(role)}-.*`, 'm').exec(channels)[0].split('!');
  }

  private async hush(...legs: Leg[]): Promise<void> {
    for (const leg of legs) leg.say(QUIET);
    await sleep(100);
  }
}
