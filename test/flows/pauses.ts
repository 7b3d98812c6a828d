// Pausing and resuming. A secret begins only once people have been promised that it is safe.
import { beepGroups } from '../lab/audio.js';
import type { Call as Leg } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';
import { SUSPECT_AFTER_MS } from './audio-faults.js';
import type { Conversation } from './conversation.js';
import { isBunched, RTP_DELAY_MS, type PauseMethod } from './flow.js';
import { keyResume } from './keypad.js';
import { stateAfter } from './model.js';

/** The manual's bound for RFC 4733 and SIP INFO keys. */
const AFTER_RELEASE_MS = 60;
/** Asterisk replays an INFO key for its whole length before the hook sees it. */
const REPLAY_MS = 120;
/** A second beep would have begun by then. */
const SECOND_BEEP_MS = 250;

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

const modeOf = (by: PauseMethod) => (by === 'INFO keys' ? 'info' : 'rfc4733');

async function pauseByKeys(conversation: Conversation, by: PauseMethod, isSealed: boolean): Promise<void> {
  const { partner, state } = conversation;
  await partner.press('#1', { dtmf: modeOf(by) });
  const released = partner.heard().length;
  if (by === 'INFO keys' && !state.serveUp) await sleep(REPLAY_MS);
  await sleep(AFTER_RELEASE_MS + (state.rtp === 'uneven' ? RTP_DELAY_MS.uneven : 0));
  conversation.beginSecret();
  if (!state.serveUp && state.viaPlainLocal) return;
  // Without a hook the beep is mixed into the customer's packets, and Asterisk chops it along with them.
  if (!state.hasKeys && isBunched(state.rtp)) return;

  const beeps = () => beepGroups(partner.heard().subarray(released)).at(-1);
  await until('a beep', beeps, { timeoutMs: 2000, intervalMs: 50 }).catch(() => {
    throw new Unconfirmed('no beep followed the keys');
  });
  if (isSealed) conversation.beginSecret({ isSealed });
  await sleep(SECOND_BEEP_MS);
  if (beeps() !== 1) throw new Unconfirmed(`${beeps()} beeps followed the keys`);
}

async function resumeByKeys({ partner, state }: Conversation, by: PauseMethod): Promise<void> {
  await keyResume(partner, modeOf(by));
  if (by === 'INFO keys') await sleep(REPLAY_MS);
  // The manual says that the recorder cannot start here, so the call must be marked instead.
  if (!state.serveUp && state.viaPlainLocal) await sleep(SUSPECT_AFTER_MS);
}

export async function pause(conversation: Conversation, by: PauseMethod): Promise<void> {
  const { isSealed } = stateAfter(conversation.state, { type: 'pause', by });
  if (by.endsWith('keys')) return pauseByKeys(conversation, by, isSealed);
  await (by === 'API' ? command(conversation, 'pause') : setMute(conversation, '1'));
  conversation.beginSecret({ isSealed });
}

export async function resume(conversation: Conversation, by: PauseMethod): Promise<void> {
  await conversation.endSecret();
  if (by.endsWith('keys')) return resumeByKeys(conversation, by);
  // A token that has paused the call before ends only its own pause, unless it insists.
  const verb = conversation.state.pausedBy === 'API' ? 'resume' : 'resume?force=true';
  await (by === 'API' ? command(conversation, verb) : setMute(conversation, '0'));
}

/** Somebody on a trunk keys the code that would change the state. What is said next shows whether it did. */
export async function pressStrayKeys({ state }: Conversation, leg: Leg): Promise<void> {
  await leg.press(state.pausedBy ? '#3' : '#1');
  await sleep(REPLAY_MS);
}
