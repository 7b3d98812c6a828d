// The moves that change how audio reaches the recorder, and not who talks.
import type { Call as Leg } from '../lab/phone.js';
import { until } from '../lab/wait.js';
import type { Conversation } from './conversation.js';
import { isBunched, RTP_DELAY_MS, type Party, type RtpPace } from './flow.js';

const HOOKS = {
  VOLUME: { Variable: 'VOLUME(RX)', Value: '1' },
  TALK_DETECT: { Variable: 'TALK_DETECT(set)', Value: '2500' },
};

/** Only the customer's packets are bunched, since no pause can be timed from keys that are. */
export function pace({ customer, partner, transcript }: Conversation, kind: RtpPace): void {
  const seed = transcript.flow.seed ?? 0;
  partner.jitter(isBunched(kind) ? 0 : RTP_DELAY_MS[kind], seed);
  if (isBunched(kind)) customer.bunch(RTP_DELAY_MS[kind]);
  else customer.jitter(RTP_DELAY_MS[kind], ~seed);
}

/** The new stream is numbered behind the last. */
export function restartStream({ transcript }: Conversation, leg: Leg): void {
  leg.restartStream({ sequence: 10_000 - 1000 * transcript.steps.length });
}

export async function addAudiohook({ slot }: Conversation, hook: keyof typeof HOOKS): Promise<void> {
  await slot.pbx.ami('Setvar', { Channel: await slot.channel('customer'), ...HOOKS[hook] });
}

export async function replaceLeg(conversation: Conversation, party: Party): Promise<void> {
  const isCustomer = party === 'customer';
  const old = isCustomer ? conversation.customer : conversation.partner;
  const leg = isCustomer
    ? conversation.replace('customer', old, conversation.customerNumber)
    : conversation.replace(conversation.state.partner, old);
  conversation[isCustomer ? 'customer' : 'partner'] = leg;
  if (isCustomer && conversation.state.pausedBy) conversation.repeatSecret();
  await leg.answered;
  if (!isCustomer && conversation.state.offHook) {
    // Its dialplan goes on, so Asterisk leaves the old leg up.
    await conversation.slot.announced('agent');
    await old.hangup();
  }
  await until('the replaced leg to end', () => old.state === 'ended', { timeoutMs: 5000 });
}
