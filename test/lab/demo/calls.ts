import { hiss, speech } from '../audio.js';
import type { Call as Leg } from '../phone.js';
import { sleep } from '../wait.js';
import type { Installation } from './installation.js';
import type { Line } from './traffic.js';

/** What was said while recording, by the outside party (left) and the inside one (right). */
export type Said = Record<'left' | 'right', Int16Array[]>;

export interface DemoCall {
  name: string;
  title: string;
  number: string;
  expected: { sipCodes: number[]; pauses: number; recording: 'ready' | 'absent' };
  /** Card data is spoken on record. */
  hasCard?: true;
  play(installation: Installation, number: string): Promise<Said>;
}

const digitPrompts = (digits: string) => [...digits].map((digit) => `digits/${digit}`);

const CARD = '42424242';
const BEEPS_MS = 700;

const narrate = (text: string) => console.log(`  ${text}`);

async function say(
  { pbx }: Installation,
  leg: Leg,
  caption: string,
  ...prompts: string[]
): Promise<Int16Array> {
  narrate(caption);
  const words = speech(pbx.soundsDir, prompts);
  leg.say(words);
  await sleep(words.durationMs + 200);
  leg.say(hiss());
  return words.read(0, Math.round(words.durationMs * 8));
}

async function answer(phone: Line): Promise<Leg> {
  const leg = await phone.incoming();
  leg.ring();
  await sleep(500);
  await leg.answer();
  narrate(`${phone.name} answers`);
  await sleep(300);
  return leg;
}

async function refuse(phone: Line, code: number): Promise<void> {
  (await phone.incoming()).reject(code);
  narrate(`${phone.name} refuses with ${code}`);
}

async function press(agent: Leg, keys: string, result: string): Promise<void> {
  narrate(`agent presses ${keys}: ${result}`);
  await agent.press(keys);
  await sleep(BEEPS_MS);
}

export const DEMO_CALLS: DemoCall[] = [
  {
    name: 'inbound',
    title: 'An inbound call, paused while the customer reads out a card number',
    number: '5550100',
    expected: { sipCodes: [200], pauses: 1, recording: 'ready' },
    async play(installation, number) {
      const customer = installation.customer.dial(installation.pbx, number, { callerNumber: '5550142' });
      const agent = await answer(installation.agent);
      const left = [await say(installation, customer, 'customer: "Hello, world"', 'hello-world')];
      const right = [await say(installation, agent, 'agent: "One moment, please"', 'one-moment-please')];
      await press(agent, '#1', 'one beep, paused');
      await say(installation, customer, `customer: "${[...CARD].join(' ')}"`, ...digitPrompts(CARD));
      await press(agent, '#3', 'two beeps, recording');
      right.push(await say(installation, agent, 'agent: "Thank you"', 'auth-thankyou'));
      left.push(await say(installation, customer, 'customer: "Goodbye"', 'goodbye'));
      await customer.hangup();
      return { left, right };
    },
  },
  {
    name: 'failover',
    title: 'An outbound call that gets 503 and fails over',
    number: '5550123',
    expected: { sipCodes: [503, 200], pauses: 0, recording: 'ready' },
    async play(installation, number) {
      const agent = installation.agent.dial(installation.pbx, number);
      await refuse(installation.carrierA, 503);
      const customer = await answer(installation.carrierB);
      const left = [await say(installation, customer, 'customer: "Hello, world"', 'hello-world')];
      const right = [
        await say(installation, agent, 'agent: "Thank you. Goodbye"', 'auth-thankyou', 'goodbye'),
      ];
      await agent.hangup();
      return { left, right };
    },
  },
  {
    name: 'busy',
    title: 'An outbound call to a busy number',
    number: '5550186',
    expected: { sipCodes: [486], pauses: 0, recording: 'absent' },
    async play(installation, number) {
      installation.agent.dial(installation.pbx, number);
      await refuse(installation.carrierA, 486);
      return { left: [], right: [] };
    },
  },
];

/** It is made up, and passes the Luhn check. A number that repeats itself would make Whisper loop. */
const SPOKEN_CARD = ['4929', '7361', '0582', '4170'];

/** For a speech server to find. */
export const FORGOTTEN_PAUSE: DemoCall = {
  name: 'forgotten',
  title: 'An inbound call in which the agent forgets to pause',
  number: '5550101',
  expected: { sipCodes: [200], pauses: 0, recording: 'ready' },
  hasCard: true,
  async play(installation, number) {
    const customer = installation.customer.dial(installation.pbx, number, { callerNumber: '5550143' });
    const agent = await answer(installation.agent);
    const right = [await say(installation, agent, 'agent: "One moment, please"', 'one-moment-please')];
    const left = [];
    for (const group of SPOKEN_CARD)
      left.push(
        await say(installation, customer, `customer: "${[...group].join(' ')}"`, ...digitPrompts(group)),
      );
    right.push(await say(installation, agent, 'agent: "Thank you. Goodbye"', 'auth-thankyou', 'goodbye'));
    await customer.hangup();
    return { left, right };
  },
};
