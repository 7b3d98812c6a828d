import { toneMs, hiss, tone } from '../lab/audio.js';
import type { Callreel } from '../lab/callreel.js';
import type { Call as Leg, IncomingCall, OutgoingCall } from '../lab/phone.js';
import { sleep } from '../lab/wait.js';
import { SAMPLE_RATE } from '../lab/audio/sources.js';
import { routePrefix, type Route } from './dialplan.js';
import { RTP_DELAY_MS } from './flow.js';
import { initialState, type State } from './model.js';
import { ROLES, type Role, type Slot } from './slot.js';
import type { Speech } from './speech.js';
import { SECRET_HZ, talkHz, TONE_MS, untilHeard } from './tones.js';
import type { ExpectedTone, Fault, Transcript } from './transcript.js';

const QUIET = hiss();
const RING_MS = 100;
/** Long enough for a secret that has been sent to pass through the PBX. */
const DRAIN_MS = 120;
/** Without `serve` a join can lose a voice, and only a loss of a second or more must make the call suspect. */
const SUSPECT_MS = 1300;

/** The people of one flow: their legs, and what they say. */
export class Conversation {
  state: State;
  customer: Leg;
  customerNumber: string;
  partner: Leg;
  /** In a three-way call. */
  secondAgent?: Leg;
  /** Those who hear the conversation on a recorded call of their own. */
  readonly listeners = new Map<Role, { leg: Leg; number: string }>();
  private readonly legs: Leg[] = [];
  private turn = 0;
  private secretHz?: number;
  private readonly secretsBegun = { sealed: 0, unsealed: 0 };

  constructor(
    readonly slot: Slot,
    readonly app: Callreel,
    readonly transcript: Transcript,
  ) {
    this.state = initialState(transcript.flow);
  }

  /** A number of this flow alone. Customers count up from 10, and other callers have their own tens. */
  number(route: Route, ending: number): string {
    return `${routePrefix(route)}${this.transcript.serial}${ending}`;
  }

  /** A supervisor who calls twice is two calls, so no number is used again. */
  nextNumberOf(role: Role): string {
    return this.number('inbound', 10 * (ROLES.indexOf(role) + 1) + this.transcript.steps.length);
  }

  expectCustomer(number: string): void {
    this.customerNumber = number;
    this.transcript.numbers.push(number);
  }

  expectNextCustomer(): void {
    this.expectCustomer(String(Number(this.customerNumber) + 1));
  }

  dial(role: Role, extension: string, callerNumber = this.nextNumberOf(role)): OutgoingCall {
    const leg = this.slot.phones[role].dial(this.slot.pbx, extension, { callerNumber });
    this.legs.push(leg);
    return leg;
  }

  replace(role: Role, old: Leg, callerNumber = this.nextNumberOf(role)): OutgoingCall {
    const leg = this.slot.phones[role].replace(this.slot.pbx, old, { callerNumber });
    this.legs.push(leg);
    return leg;
  }

  async ringing(role: Role): Promise<IncomingCall> {
    const leg = await this.slot.incoming(role);
    this.legs.push(leg);
    leg.ring();
    await sleep(RING_MS);
    return leg;
  }

  async answer(role: Role): Promise<Leg> {
    const leg = await this.ringing(role);
    await leg.answer();
    return leg;
  }

  async redirect(role: Role, extension: string, alsoRole?: Role): Promise<void> {
    const target = async (prefix: string, who: Role) => ({
      [`${prefix}Channel`]: await this.slot.channel(who),
      [`${prefix}Context`]: this.slot.name,
      [`${prefix}Exten`]: extension,
      [`${prefix}Priority`]: '1',
    });
    const extra = alsoRole && (await target('Extra', alsoRole));
    await this.slot.pbx.ami('Redirect', { ...(await target('', role)), ...extra });
  }

  report(kind: Fault['kind'], detail: string): void {
    this.transcript.faults.push({ kind, detail: `${detail}, at ${this.step}` });
  }

  /** The customer sends it until `endSecret`, through whatever happens meanwhile. */
  beginSecret({ isSealed = false } = {}): void {
    const kind = isSealed ? 'sealed' : 'unsealed';
    const { secrets } = this.transcript;
    this.secretHz = SECRET_HZ[kind][this.secretsBegun[kind]++ % SECRET_HZ[kind].length];
    secrets.set(this.secretHz, [...(secrets.get(this.secretHz) ?? []), this.step]);
    this.repeatSecret();
  }

  /** For a new leg of the customer's. */
  repeatSecret(): void {
    this.customer.say(tone(this.secretHz));
  }

  async endSecret(): Promise<void> {
    this.customer.say(QUIET);
    await sleep(DRAIN_MS + RTP_DELAY_MS[this.state.rtp]);
  }

  async speak(speech: Speech): Promise<void> {
    if (this.state.pausedBy) return this.shareSecret();
    if (this.state.held) await this.talkAlone(this.customer, this.customerNumber, speech.isFragile);
    else await this.talk(speech);
    if (speech.afterJoin && !this.state.serveUp) await sleep(Math.max(0, SUSPECT_MS - speech.ms));
  }

  async talkAlone(leg: Leg, number: string, isFragile = false): Promise<void> {
    const [hz, begunAt] = [talkHz(this.turn++, 'left'), Date.now()];
    leg.say(tone(hz));
    await sleep(TONE_MS);
    leg.say(QUIET);
    this.expectTone(number, 'left', hz, { mostMs: Date.now() - begunAt, isFragile });
  }

  expectTone(number: string, side: ExpectedTone['side'], hz: number, details?: Partial<ExpectedTone>): void {
    const plain = { ms: TONE_MS, mostMs: TONE_MS, isFragile: false };
    this.transcript.tones.push({ number, side, hz, step: this.step, ...plain, ...details });
  }

  async hangUp(): Promise<void> {
    // The customer goes first, so that a secret ends with the call and not after it.
    await this.customer?.hangup();
    await Promise.all(this.legs.map((leg) => leg.hangup()));
  }

  private get step(): string {
    const { steps } = this.transcript;
    return `step ${steps.length} (${steps.at(-1).name})`;
  }

  private async talk({ afterJoin, ms, isFragile }: Speech): Promise<void> {
    const begunAt = Date.now();
    const [leftHz, rightHz] = [talkHz(this.turn, 'left'), talkHz(this.turn++, 'right')];
    this.customer.say(tone(leftHz));
    this.partner.say(tone(rightHz));
    if (afterJoin) {
      await Promise.all([this.untilAllHearCustomer(leftHz), untilHeard('customer', this.customer, rightHz)]);
    }
    await sleep(ms);
    this.customer.say(QUIET);
    this.partner.say(QUIET);
    const details = { ms, mostMs: Date.now() - begunAt, isFragile };
    this.expectTone(this.customerNumber, 'left', leftHz, details);
    this.expectTone(this.customerNumber, 'right', rightHz, details);
    // A listener has both voices on one side, where a frequency comes round again sooner.
    const overheard = { ...details, mostMs: Infinity };
    for (const { number, leg } of this.listeners.values()) {
      // Debian's 22 can drop a new stream on its way to a spy, and what the spy never heard is not missing.
      if (toneMs(leg.heard().subarray(-(TONE_MS * SAMPLE_RATE) / 1000), rightHz) > 0)
        this.expectTone(number, 'right', rightHz, overheard);
    }
  }

  /** The partner reads the secret back only on hearing it, since until then the two may not be joined. */
  private async shareSecret(): Promise<void> {
    if (this.state.held) return sleep(TONE_MS);
    await this.untilAllHearCustomer(this.secretHz);
    this.partner.say(tone(this.secretHz));
    await sleep(TONE_MS - DRAIN_MS);
    this.partner.say(QUIET);
    await sleep(DRAIN_MS);
  }

  private async untilAllHearCustomer(hz: number): Promise<void> {
    await Promise.all([
      untilHeard(this.state.partner, this.partner, hz),
      ...[...this.listeners].map(([role, { leg }]) => untilHeard(role, leg, hz)),
    ]);
  }
}
