import type { Callreel } from '../lab/callreel.js';
import { sleep } from '../lab/wait.js';
import { beginThreeWay, failToTransfer, leaveThreeWay } from './consultations.js';
import { Conversation } from './conversation.js';
import { describeMove, RTP_DELAY_MS, type Flow, type Move } from './flow.js';
import { keyDigits } from './keypad.js';
import { stateAfter } from './model.js';
import type { Outage } from './outage.js';
import { pause, pressStrayKeys, resume, Unconfirmed } from './pauses.js';
import type { Role, Slot } from './slot.js';
import { FIRST_SPEECH, speechAfter } from './speech.js';
import { STARTS } from './starts.js';
import { addAudiohook, pace, replaceLeg, restartStream } from './streams.js';
import type { Transcript } from './transcript.js';
import { parkAndRetrieve, pickUp, redirect, stopAndStartAgain, transfer } from './transfers.js';

let lastSerial = 10_000;

const SPY_DELAY_MS = 600;

async function addListener(conversation: Conversation, role: Role, extension: string): Promise<void> {
  const number = conversation.nextNumberOf(role);
  const leg = conversation.dial(role, extension, number);
  await leg.answered;
  conversation.listeners.set(role, { leg, number });
  conversation.transcript.numbers.push(number);
}

/** Out of the conference, the guest must be recorded even if the others are still paused. */
async function dismissGuest(conversation: Conversation): Promise<void> {
  const { leg, number } = conversation.listeners.get('guest');
  conversation.listeners.delete('guest');
  await conversation.redirect('guest', 'lobby');
  await conversation.slot.announced('guest');
  await conversation.talkAlone(leg, number);
  await leg.hangup();
}

async function callNextCustomer(conversation: Conversation): Promise<void> {
  await conversation.customer.hangup();
  await conversation.slot.announced('agent');
  await keyDigits(conversation.partner, '5');
  conversation.expectNextCustomer();
  conversation.customer = await conversation.answer('customer');
}

async function playMove(conversation: Conversation, move: Move, outage: Outage<Flow>): Promise<unknown> {
  const { partner, state, listeners, transcript } = conversation;
  switch (move.type) {
    case 'talk':
      return;
    case 'pause':
      return pause(conversation, move.by);
    case 'resume':
      return resume(conversation, move.by);
    case 'stray keys':
      return pressStrayKeys(conversation, move.by === 'customer' ? conversation.customer : partner);
    case 'hold':
      return partner.hold();
    case 'unhold':
      // As many phones do, it begins a new stream.
      restartStream(conversation, partner);
      return partner.unhold();
    case 'park':
      return parkAndRetrieve(conversation);
    case 'transfer':
      return transfer(conversation, move);
    case 'failed transfer':
      return failToTransfer(conversation, move);
    case 'three-way':
      return beginThreeWay(conversation, move.to);
    case 'three-way left':
      return leaveThreeWay(conversation, move.by === 'first agent');
    case 'pickup':
      return pickUp(conversation);
    case 'stop and start again':
      return stopAndStartAgain(conversation);
    case 'RTP':
      return pace(conversation, move.kind);
    case 'new SSRC':
      return restartStream(conversation, move.by === 'customer' ? conversation.customer : partner);
    case 'audiohook':
      return addAudiohook(conversation, move.by);
    case 'Replaces':
      return replaceLeg(conversation, move.by);
    case 'redirect':
      return redirect(conversation, move.to);
    case 'next customer':
      return callNextCustomer(conversation);
    case 'guest joins':
      await conversation.redirect('customer', 'conference', state.partner);
      return addListener(conversation, 'guest', 'guest');
    case 'guest leaves':
      return dismissGuest(conversation);
    case 'spy joins':
      return addListener(conversation, 'supervisor', `spy${state.partner.at(-1)}`);
    case 'spy leaves':
      await listeners.get('supervisor').leg.hangup();
      return listeners.delete('supervisor');
    case 'kill serve':
    case 'stall serve':
    case 'stall Asterisk':
      return outage.begin.arrive(transcript.flow);
    case 'restart serve':
    case 'wake serve':
      return outage.end.arrive(transcript.flow);
  }
}

async function playSteps(conversation: Conversation, outage: Outage<Flow>): Promise<void> {
  const { flow, version, steps, startedAt } = conversation.transcript;
  const beginStep = (name: string) => {
    steps.push({ name, atMs: Date.now() - startedAt });
    conversation.slot.forgetAnnouncements();
  };

  if (flow.startsDown) await outage.begin.arrive(flow);
  beginStep(flow.start);
  await STARTS[flow.start].play(conversation);
  await conversation.speak(FIRST_SPEECH);

  for (const move of flow.moves) {
    beginStep(describeMove(move));
    const next = stateAfter(conversation.state, move);
    if (conversation.state.pausedBy) {
      // A new frequency, so that a leak names its step. The last one must have arrived before anything changes.
      conversation.beginSecret({ isSealed: next.isSealed });
      await sleep(RTP_DELAY_MS[conversation.state.rtp]);
    }
    await playMove(conversation, move, outage);
    // The manual says that a spy's recording goes on this much later.
    if (conversation.state.pausedBy && !next.pausedBy && next.hasSpy) await sleep(SPY_DELAY_MS);
    conversation.state = next;
    await conversation.speak(speechAfter(move, next, version));
  }
}

/** Plays the flow as far as it goes, and leaves the slot idle. A flow with an outage needs it. */
export async function playFlow(
  flow: Flow,
  slot: Slot,
  app: Callreel,
  outage?: Outage<Flow>,
): Promise<Transcript> {
  const transcript: Transcript = {
    flow,
    version: slot.pbx.version,
    slot: slot.name,
    serial: String(++lastSerial),
    startedAt: Date.now(),
    endedAt: Infinity,
    steps: [],
    numbers: [],
    tones: [],
    secrets: new Map(),
    faults: [],
  };
  const conversation = new Conversation(slot, app, transcript);
  const report = (error: Error) =>
    conversation.report(error instanceof Unconfirmed ? 'unconfirmed' : 'interrupted', error.message);

  await playSteps(conversation, outage).catch(report);
  try {
    await conversation.hangUp();
    // A flow that broke off may have left a call ringing.
    if (transcript.faults.length > 0) await slot.hangUpChannels();
    await slot.untilIdle();
  } catch (error) {
    report(error);
  }
  transcript.endedAt = Date.now();
  await outage?.leave(flow).catch(report);
  return transcript;
}
