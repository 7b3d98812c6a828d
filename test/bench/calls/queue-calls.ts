import { hiss, tone } from '../../lab/audio.js';
import { type Call, Phone } from '../../lab/phone.js';
import { sleep } from '../../lab/wait.js';
import { HZ, type Times, staggered } from './crowd.js';
import type { Installation } from './installation.js';
import { PAUSE } from './scenarios.js';

const TRANSFER_AFTER_MS = 5000;

interface Plan {
  calls: number;
  perSecond: number;
  keysAfterMs: number;
  lastsMs: number;
}

/** Calls that SIPp cannot make: through a queue, transferred to a second agent, who pauses by RFC 4733 keys. */
export async function queueCalls({ pbx }: Installation, plan: Plan): Promise<Map<string, Times>> {
  const callers = Array.from({ length: plan.calls }, (_, index) => `queued${index}`);
  const calls = new Map(callers.map((caller): [string, Times] => [caller, {}]));
  await staggered(callers, plan.perSecond, async (caller) => {
    const phones = await Promise.all([caller, 'first', 'second'].map((name) => Phone.create(name)));
    const [times, endsAt] = [calls.get(caller), Date.now() + plan.lastsMs];
    const answer = async (phone: Phone): Promise<Call> => {
      const leg = await phone.incoming();
      leg.say(tone(HZ.agent));
      await leg.answer();
      return leg;
    };
    const customer = phones[0].dial(pbx, `queue-${phones[1].port}`, {
      headers: { 'X-Lab-Endpoint': 'customer' },
    });
    customer.say(tone(HZ.customer));
    const [first] = await Promise.all([answer(phones[1]), customer.answered]);
    times.up = Date.now();
    await sleep(TRANSFER_AFTER_MS);
    const [second] = await Promise.all([answer(phones[2]), first.blindTransfer(`onward-${phones[2].port}`)]);

    await sleep(times.up + plan.keysAfterMs - Date.now());
    await second.press('#1');
    await sleep(PAUSE.secretAfterKeyMs);
    times.secret = Date.now();
    customer.say(tone(HZ.secret));
    await sleep(PAUSE.lastsMs - 500);
    customer.say(hiss());
    await sleep(500);
    await second.press('#3');
    customer.say(tone(HZ.customer));
    times.talk = Date.now();

    await sleep(endsAt - Date.now());
    times.down = Date.now();
    if (!(await Promise.race([customer.ended, second.ended, sleep(0)]))) times.done = times.down;
    await customer.hangup();
    await Promise.all(phones.map((phone) => phone.close()));
  });
  return calls;
}
