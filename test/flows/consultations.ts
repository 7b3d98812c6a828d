// The transfers that leave the agent with the customer: those that fail, and three-way calls.
import { sleep } from '../lab/wait.js';
import type { Conversation } from './conversation.js';
import { COLLEAGUE, extensionOf, UNKNOWN_NUMBER } from './dialplan.js';
import type { FailedTransfer, Target } from './flow.js';
import { keyDigits, keyTransfer } from './keypad.js';
import { otherAgent } from './model.js';
import { changePartner, CONSULT_MS } from './transfers.js';

async function refuse(conversation: Conversation): Promise<void> {
  (await conversation.ringing('colleague')).reject(486);
}

/** A blind transfer to a busy line would lose the customer, so that one is attended. */
export async function failToTransfer(conversation: Conversation, { by, to }: FailedTransfer): Promise<void> {
  const { partner, state } = conversation;
  if (by === 'feature code') {
    if (to === 'unknown number') return keyTransfer(partner, '*1', UNKNOWN_NUMBER);
    await keyTransfer(partner, '*2', COLLEAGUE);
    return refuse(conversation);
  }
  await partner.hold();
  if (to === 'busy line') {
    const consultation = conversation.dial(state.partner, COLLEAGUE);
    await refuse(conversation);
    await consultation.ended;
  } else if ((await partner.blindTransfer(UNKNOWN_NUMBER)) < 300) {
    throw new Error('A transfer to an unknown number succeeded');
  }
  await sleep(CONSULT_MS);
  await partner.unhold();
}

export async function beginThreeWay(conversation: Conversation, target: Target): Promise<void> {
  const { partner, state } = conversation;
  await keyTransfer(partner, '*2', extensionOf(target, otherAgent(state)));
  conversation.secondAgent = await conversation.answer(otherAgent(state));
  await sleep(CONSULT_MS);
  await keyDigits(partner, '*3');
}

export async function leaveThreeWay(conversation: Conversation, isFirstAgent: boolean): Promise<void> {
  const { secondAgent } = conversation;
  await (isFirstAgent ? changePartner(conversation, secondAgent) : secondAgent.hangup());
  // The two hear each other throughout, so nothing tells them when Asterisk has rebuilt the bridge.
  await sleep(CONSULT_MS);
}
