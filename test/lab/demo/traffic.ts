import { hiss, speech } from '../audio.js';
import type { Pbx } from '../pbx.js';
import type { Call as Leg, IncomingCall, Phone } from '../phone.js';
import { seededRandom } from '../random.js';
import { sleep, until } from '../wait.js';

export const TRAFFIC_MINUTES = 15;
const CALL_EVERY_MS = 600;

export type Line = Pick<Phone, 'name' | 'incoming'>;

/** The responses that each party gives in turn, and about how long it takes to give any. */
const HABITS: Record<string, { codes: number[]; delayMs: number }> = {
  'carrier-a': { codes: [200, 486, 200, 200, 480, 200, 200, 486, 200, 200, 603, 200, 404], delayMs: 350 },
  'carrier-b': { codes: [200, 200, 486, 200, 480, 200, 486], delayMs: 700 },
  'carrier-c': { codes: [503, 200, 503, 503, 486, 200, 504, 503, 200], delayMs: 1500 },
  desk: { codes: [200, 200, 200, 486], delayMs: 100 },
};

/** Ranges that are kept for fiction. A last digit completes them. */
const NUMBERS = ['+44207946001', '+44161496002', '+1202555014', '+1415555017', '+6125550012'];
const CALLERS = ['Warehouse', 'Reception', 'Accounts payable', 'Mobile'];
const PHRASES = [
  'hello-world',
  'one-moment-please',
  'auth-thankyou',
  'vm-sorry',
  'queue-thankyou',
  'dir-pls-enter',
];

export async function takeCalls(line: Line, take: (call: IncomingCall) => void): Promise<never> {
  for (;;) take(await line.incoming({ timeoutMs: Infinity }));
}

/** The rest of the installation: real calls to and from numbers that begin with +, which fill the dashboard. */
export class Traffic {
  private readonly random = seededRandom(7);
  private readonly quiet = hiss();

  constructor(
    private readonly pbx: Pbx,
    private readonly customer: Phone,
    private readonly desks: Phone[],
  ) {}

  /** Takes the traffic that comes to a phone, and returns a line with its other calls. */
  share(phone: Phone): Line {
    const { codes, delayMs } = HABITS[phone.name] ?? HABITS.desk;
    const isDesk = this.desks.includes(phone);
    const others: IncomingCall[] = [];
    let turn = 0;
    void takeCalls(phone, (call) => {
      if (!isDesk && !call.number.startsWith('+')) return others.push(call);
      unlessHungUp(this.respond(call, codes[turn++ % codes.length], delayMs, isDesk));
    });
    return {
      name: phone.name,
      incoming: ({ timeoutMs = 20_000 } = {}) =>
        until(`a call to ${phone.name}`, () => others.shift(), { timeoutMs }),
    };
  }

  start(everyMs = CALL_EVERY_MS): void {
    for (const desk of this.desks) this.share(desk);
    let turn = 0;
    const timer = setInterval(() => unlessHungUp(this.place(turn++)), everyMs);
    setTimeout(() => clearInterval(timer), TRAFFIC_MINUTES * 60_000);
  }

  private async place(turn: number): Promise<void> {
    const number = `${this.pick(NUMBERS)}${turn % 9}`;
    const isInbound = turn % 7 === 3;
    const caller = { callerName: this.pick(CALLERS), callerNumber: number };
    const leg = isInbound
      ? this.customer.dial(this.pbx, `+44113496000${1 + (turn % 3)}`, caller)
      : this.pick(this.desks).dial(this.pbx, number);
    await leg.answered;
    unlessHungUp(this.talk(leg, !isInbound));
    // Inbound calls last long enough to be paused from the dashboard.
    await sleep((isInbound ? 20_000 : 2500) * (1 + this.random()));
    await leg.hangup();
  }

  private async respond(call: IncomingCall, code: number, delayMs: number, isAgent: boolean): Promise<void> {
    await sleep(delayMs * (0.6 + this.random()));
    if (code !== 200) return call.reject(code);
    call.ring();
    await sleep(600);
    await call.answer();
    if (isAgent && this.random() < 0.7) unlessHungUp(this.takePayment(call));
    await this.talk(call, isAgent);
  }

  private async takePayment(agent: Leg): Promise<void> {
    await sleep(5000 + 6000 * this.random());
    await agent.press('#1');
    await sleep(4000 + 4000 * this.random());
    await agent.press('#3');
  }

  /** Both legs are answered together, so that fixed turns keep them from talking over each other. */
  private async talk(leg: Leg, isAgent: boolean): Promise<void> {
    const turnMs = 1800;
    if (isAgent) await sleep(turnMs);
    while (leg.state === 'up') {
      leg.say(speech(this.pbx.soundsDir, [this.pick(PHRASES)]));
      await sleep(turnMs);
      leg.say(this.quiet);
      await sleep(turnMs);
    }
  }

  private pick<Item>(items: Item[]): Item {
    return items[Math.floor(this.random() * items.length)];
  }
}

/** A step of a call rejects when the call was refused, the other side has gone, or Ctrl-C has removed the PBX. */
const unlessHungUp = (steps: Promise<void>) => void steps.catch(() => undefined);
