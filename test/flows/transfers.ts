// The moves that hand the customer to someone else.
import { HOLD_MUSIC_HZ } from '../lab/pbx.js';
import type { Call as Leg } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';
import type { Conversation } from './conversation.js';
import { COLLEAGUE, extensionOf, PICKUP_CODE } from './dialplan.js';
import { isPayment, type Target, type Transfer } from './flow.js';
import { keyTransfer } from './keypad.js';
import { addsLocal, otherAgent } from './model.js';
import { PROMPT_HZ, TONE_MS, untilHeard } from './tones.js';

export const CONSULT_MS = 300;

const extensionFor = ({ state }: Conversation, target: Target) => extensionOf(target, otherAgent(state));

const whoAnswers = ({ state }: Conversation, target: Target) =>
  target === 'outside party' ? 'outsider' : otherAgent(state);

async function succeeds(refer: Promise<number>): Promise<void> {
  const code = await refer;
  if (code !== 200) throw new Error(`The REFER ended with ${code}`);
}

/** Whether the payment line says that it is paused. Only on the customer's own channel must it do so without `serve`. */
async function isPaymentPaused(conversation: Conversation, onOwnChannel: boolean): Promise<boolean> {
  const state = await conversation.slot.announced('payment');
  if (state !== 'paused' && (conversation.state.serveUp || onOwnChannel)) {
    conversation.report('unconfirmed', `callreel-pause returned "${state}"`);
  }
  return state === 'paused';
}

/** The customer gives the card number if that is safe, and a key sends the call on to an agent. */
async function pay(conversation: Conversation, isSafe: boolean): Promise<Leg> {
  if (isSafe) conversation.beginSecret();
  await sleep(TONE_MS);
  if (!conversation.state.pausedBy) await conversation.endSecret();
  await conversation.customer.press('5');
  return conversation.answer(otherAgent(conversation.state));
}

/** What follows when the customer has been sent to the target with no consultation. */
async function arrive(conversation: Conversation, target: Target, viaLocal: boolean): Promise<Leg> {
  if (!isPayment(target)) return conversation.answer(whoAnswers(conversation, target));
  const onOwnChannel = !viaLocal && target !== 'payment line behind Local';
  return pay(conversation, await isPaymentPaused(conversation, onOwnChannel));
}

async function transferBlind(conversation: Conversation, { by, to }: Transfer): Promise<Leg> {
  const { partner, state } = conversation;
  const extension = extensionFor(conversation, to);
  const [leg] = await Promise.all([
    arrive(conversation, to, state.viaLocal),
    by === 'REFER' ? succeeds(partner.blindTransfer(extension)) : keyTransfer(partner, '*1', extension),
  ]);
  return leg;
}

/** Calls the target, and gives the function that completes the transfer. */
async function consult(conversation: Conversation, { by, to }: Transfer): Promise<() => Promise<void>> {
  const { partner, state } = conversation;
  const extension = extensionFor(conversation, to);
  if (by === 'feature code') {
    await keyTransfer(partner, '*2', extension);
    return () => partner.hangup();
  }
  await partner.hold();
  const consultation = conversation.dial(state.partner, extension);
  return async () => {
    // A REFER can name only a dialog that has begun.
    await until('the consultation to ring', () => consultation.responses.some((code) => code > 100));
    await succeeds(partner.attendedTransfer(consultation));
  };
}

async function transferAttended(conversation: Conversation, move: Transfer): Promise<Leg> {
  const complete = await consult(conversation, move);
  const leg = await conversation.ringing(whoAnswers(conversation, move.to));
  if (move.kind === 'attended') await leg.answer();
  await sleep(CONSULT_MS);
  await complete();
  if (move.kind === 'semi-attended') await sleep(CONSULT_MS).then(() => leg.answer());
  return leg;
}

/** The line pauses while the agent listens, before the customer is there. */
async function transferAttendedToPayment(conversation: Conversation, move: Transfer): Promise<Leg> {
  const { serveUp, viaLocal } = conversation.state;
  const complete = await consult(conversation, move);
  const isPaused = await isPaymentPaused(conversation, false);
  await sleep(CONSULT_MS);
  await complete();
  // A REFER's answer says that the customer has arrived. After a feature code, only the prompt does.
  if (move.by === 'feature code') await untilHeard('customer', conversation.customer, PROMPT_HZ);
  // Only serve can know who is bridged to the far end of a Local channel.
  return pay(conversation, isPaused && (serveUp || !(viaLocal || addsLocal(move))));
}

/** The last partner hangs up, and so does a supervisor who was listening to them. */
export async function changePartner(conversation: Conversation, leg: Leg): Promise<void> {
  await conversation.partner.hangup();
  await conversation.listeners.get('supervisor')?.leg.hangup();
  conversation.listeners.delete('supervisor');
  conversation.partner = leg;
}

export async function transfer(conversation: Conversation, move: Transfer): Promise<void> {
  const attended = isPayment(move.to) ? transferAttendedToPayment : transferAttended;
  const play = move.kind === 'blind' ? transferBlind : attended;
  await changePartner(conversation, await play(conversation, move));
}

export async function redirect(conversation: Conversation, target: Target): Promise<void> {
  await conversation.redirect('customer', extensionFor(conversation, target));
  await changePartner(conversation, await arrive(conversation, target, false));
}

export async function parkAndRetrieve(conversation: Conversation): Promise<void> {
  await succeeds(conversation.partner.blindTransfer('park'));
  await untilHeard('customer', conversation.customer, HOLD_MUSIC_HZ);
  await sleep(CONSULT_MS);
  const retriever = conversation.dial(otherAgent(conversation.state), 'retrieve');
  await retriever.answered;
  await changePartner(conversation, retriever);
}

/** The customer is sent to a colleague who is away, and the other agent takes the call. */
export async function pickUp(conversation: Conversation): Promise<void> {
  const take = async () => {
    await conversation.ringing('colleague');
    const leg = conversation.dial(otherAgent(conversation.state), PICKUP_CODE);
    await leg.answered;
    return leg;
  };
  const [leg] = await Promise.all([take(), succeeds(conversation.partner.blindTransfer(COLLEAGUE))]);
  await changePartner(conversation, leg);
}

/** FreePBX's Never, and then its Force. What follows is a second call on the same leg, here with the next number. */
export async function stopAndStartAgain(conversation: Conversation): Promise<void> {
  const agent = otherAgent(conversation.state);
  await conversation.redirect('customer', 'never');
  await changePartner(conversation, await conversation.answer('colleague'));
  conversation.beginSecret();
  await sleep(TONE_MS);
  await conversation.endSecret();
  conversation.expectNextCustomer();
  await conversation.redirect('customer', `force${conversation.customerNumber}${agent.at(-1)}`);
  await changePartner(conversation, await conversation.answer(agent));
}
