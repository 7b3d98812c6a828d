import { expect } from '@jest/globals';
import { tone, toneMs } from '../lab/audio.js';
import type { Call as Leg } from '../lab/phone.js';
import { deferred } from '../lab/phone/deferred.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, LEG, type Installation, type Script } from './installation.js';
import { type Scene, SECRET_HZ } from './scene.js';

/** What Asterisk says when its client dies, or comes back before the modules have loaded. */
export const AFTER_A_CRASH =
  /web ?socket|Broken pipe|Connection reset|stasis-callreel|Function (VERSION|DIALPLAN_EXISTS) not registered/i;

/** Logs a value for `Scene.noted`. */
export const note = (name: string, value: string) => `Log(NOTICE,<here> ${name}=${value})`;

/** A payment IVR that takes four digits, and then rings the party called `second`. */
export const PAYMENT_LINE = [
  'Answer()',
  'Gosub(callreel-pause,s,1)',
  note('state', '${CALLREEL_STATE}'),
  'Read(card,,4,,,20)',
  note('card', '${card}'),
  'Gosub(callreel-resume,s,1)',
  `Dial(<second>,20,${LEG})`,
];

/** Outside parties dial `guest`, and are recorded. Agents dial `room`. */
export const CONFERENCE = {
  cast: { outsider: {}, second: {} },
  dialplan: {
    guest: [INBOUND, 'ConfBridge(<here>)', `Dial(<second>,20,${LEG})`],
    room: ['ConfBridge(<here>)'],
  },
};

/** A recorded supervisor dials `spy`. The agent outlasts the customer, so the spy goes on listening. */
export const lastingSpy = (options: string) => ({
  cast: { supervisor: {} },
  dialplan: {
    in: [INBOUND, `Dial(<agent>,20,F${LEG})`, 'Wait(60)'],
    spy: [INBOUND, 'Answer()', `ChanSpy(<agent>,${options})`],
  },
});

/** Bunched RTP fills a spy's queue with the secret. The agent then says 700 Hz. */
export async function hangUpAmidSecret(customer: Leg, agent: Leg): Promise<void> {
  customer.bunch(100);
  customer.say(tone(SECRET_HZ));
  await sleep(1000);
  await customer.hangup();
  agent.say(tone(700));
  await sleep(1600);
}

/** A recording can leak only what its party heard, so a clean one proves nothing without this. */
export function expectToHaveHeardSecret(leg: Leg): void {
  expect(toneMs(leg.heard(), SECRET_HZ)).toBeGreaterThan(300);
}

export function untilRecordingIs(installation: Installation, id: string, state: string) {
  const isSo = async () => (await installation.app.call(id)).recording.state === state;
  return until(`the recording of ${id} to be ${state}`, isSo, { timeoutMs: 3000, intervalMs: 100 });
}

/** Dials an application that answers, and gives it time to pass audio. */
export async function enter(scene: Scene, role: string, number: string): Promise<Leg> {
  const leg = scene.dial(role, number);
  await leg.answered;
  await sleep(700);
  return leg;
}

/** Asterisk plays "transfer" before it takes the number. */
const PROMPT_MS = 1200;

export async function keyIn(leg, feature: string, number: string) {
  await leg.press(feature);
  await sleep(PROMPT_MS);
  await leg.press(number);
}

/** Each hands the call from `leg`, the phone of `from`, to the phone of `to`, and returns the new leg. */
export const TRANSFERS = {
  async 'blind by REFER'(scene, from, leg, number, to) {
    const [target] = await Promise.all([scene.answer(to), leg.blindTransfer(number)]);
    return target;
  },
  async 'attended by REFER'(scene, from, leg, number, to) {
    await leg.hold();
    const consultation = scene.dial(from, number);
    const target = await scene.answer(to);
    await consultation.answered;
    await sleep(300);
    expect(await leg.attendedTransfer(consultation)).toBe(200);
    return target;
  },
  async 'blind by feature code'(scene, from, leg, number, to) {
    await keyIn(leg, '*1', number);
    return scene.answer(to);
  },
  async 'attended by feature code'(scene, from, leg, number, to) {
    await keyIn(leg, '*2', number);
    const target = await scene.answer(to);
    await sleep(300);
    await leg.hangup();
    // The target hears Asterisk's own beep first.
    await sleep(800);
    return target;
  },
};

/** Returns the leg of `second`, which still rings when the agent has gone. */
export async function referWhileRinging(scene: Scene, agent: Leg, number: string): Promise<Leg> {
  await agent.hold();
  const consultation = scene.dial('agent', number);
  const second = await scene.phones.second.incoming();
  second.ring();
  await sleep(300);
  expect(await agent.attendedTransfer(consultation)).toBe(200);
  await sleep(300);
  return second;
}

/** Returns the leg of `second`, who answers only once the agent has gone. */
export async function transferWhileRinging(scene: Scene, agent: Leg, number: string): Promise<Leg> {
  const second = await referWhileRinging(scene, agent, number);
  await second.answer();
  await sleep(300);
  return second;
}

/** The agent calls the party `bank` on 5, pauses that call, and hands the customer over. Returns the bank's leg. */
export async function transferToPausedBank(scene: Scene, agent: Leg): Promise<Leg> {
  await agent.hold();
  const consultation = scene.dial('agent', '5');
  const bank = await scene.answer('bank');
  await sleep(300);
  await consultation.press('#1');
  await sleep(300);
  expect(await agent.attendedTransfer(consultation)).toBe(200);
  return bank;
}

/** The agent dials the payment line, and hands the customer over once its pause routine has returned. */
export async function transferToPaymentLine(scene: Scene, agent: Leg, number: string): Promise<void> {
  await agent.hold();
  // With serve down the merge cuts with a margin, for the gaps that keyed digits leave in a segment.
  await sleep(500);
  const consultation = scene.dial('agent', number);
  await consultation.answered;
  await scene.noted('state');
  expect(await agent.attendedTransfer(consultation)).toBe(200);
}

/** Returns the leg of `second`, whom the payment line rings afterwards. */
export async function payOnPaymentLine(scene: Scene, customer: Leg): Promise<Leg> {
  await scene.noted('state');
  await scene.tellSecret(customer);
  await customer.press('4242');
  // The digits travel with the secret, so the line has heard that too.
  expect(await scene.noted('card')).toBe('4242');
  return scene.answer('second');
}

type Verdict = () => Promise<void>;

/**
 * Call it inside a `describe`, for a stand-in for `installation.scene` whose scenes play with `serve` down.
 * Each returns its verdict, which is given once the last has played and `serve` is back.
 */
export function scenesWithServeDown(installation: Installation) {
  let round: { stopped: Promise<unknown>; restarted: ReturnType<typeof deferred<void>> };
  let [playing, awaitingVerdict] = [0, 0];

  /** Jest runs only so many side by side, and the next round must not kill serve under this one's verdicts. */
  function joinRound(): boolean {
    if (playing === 0 && awaitingVerdict > 0) return false;
    if (playing++ === 0) round = { stopped: installation.app.stop('SIGKILL'), restarted: deferred() };
    return true;
  }

  async function playAndJudge(scene: Scene, play: (scene: Scene) => Promise<Verdict>) {
    const { stopped, restarted } = round;
    await stopped;
    try {
      const verdict = await play(scene).finally(() => {
        awaitingVerdict++;
        if (--playing === 0) installation.app.start().then(restarted.resolve, restarted.reject);
        return restarted.promise;
      });
      await verdict();
    } finally {
      awaitingVerdict--;
    }
  }

  return (name: string, script: Script, play: (scene: Scene) => Promise<Verdict>) =>
    installation.scene(name, script, (scene) => playAndJudge(scene, play), joinRound);
}
