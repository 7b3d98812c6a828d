// Pausing and resuming. A secret begins only once people have been promised that it is safe.
import { beepGroups } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import type { Conversation } from './conversation.js';
import type { PauseMethod } from './flow.js';

/** The manual's bound for RFC 4733 keys. */
const AFTER_RELEASE_MS = 60;
/** A second beep would have begun by then. */
const SECOND_BEEP_MS = 250;
/** A call that lacks less audio than this need not be suspect. */
const SUSPECT_AFTER_MS = 1000;

/** The product did not do what it promises, so the flow cannot go on. */
export class Unconfirmed extends Error {}

async function command({ app, customerNumber }: Conversation, verb: string): Promise<void> {
  const call = (await app.callsFrom(customerNumber)).findLast(({ state }) => state === 'live');
  if (!call) throw new Unconfirmed(`the API lists no live call of ${customerNumber}`);
  const { status, body } = await app.api(`/v1/calls/${call.id}/${verb}`, 'POST');
  if (status !== 200) throw new Unconfirmed(`the API answered ${status} ${body.code}`);
}

async function setMute({ slot }: Conversation, state: '0' | '1'): Promise<void> {
  const headers = { Channel: await slot.channel('customer'), Direction: 'both', State: state };
  await slot.pbx.ami('MixMonitorMute', headers).catch((error) => {
    throw new Unconfirmed(`Asterisk refused MixMonitorMute on the customer's channel: ${error.message}`);
  });
}

async function pauseByKeys(conversation: Conversation): Promise<void> {
  const { partner, state } = conversation;
  await partner.press('#1');
  const released = partner.heard().length;
  await sleep(AFTER_RELEASE_MS);
  conversation.beginSecret();
  if (!state.serveUp && state.viaPlainLocal) return;

  const beeps = () => beepGroups(partner.heard().subarray(released)).at(-1);
  await until('a beep', beeps, { timeoutMs: 2000, intervalMs: 50 }).catch(() => {
    throw new Unconfirmed('no beep followed the keys');
  });
  await sleep(SECOND_BEEP_MS);
  if (beeps() !== 1) throw new Unconfirmed(`${beeps()} beeps followed the keys`);
}

async function resumeByKeys({ partner, state }: Conversation): Promise<void> {
  await partner.press('#3');
  // The manual says that the recorder cannot start here, so the call must be marked instead.
  if (!state.serveUp && state.viaPlainLocal) await sleep(SUSPECT_AFTER_MS);
}

export async function pause(conversation: Conversation, by: PauseMethod): Promise<void> {
  if (by === 'keys') return pauseByKeys(conversation);
  await (by === 'API' ? command(conversation, 'pause') : setMute(conversation, '1'));
  conversation.beginSecret();
}

export async function resume(conversation: Conversation, by: PauseMethod): Promise<void> {
  await conversation.endSecret();
  if (by === 'keys') return resumeByKeys(conversation);
  await (by === 'API' ? command(conversation, 'resume') : setMute(conversation, '0'));
}
