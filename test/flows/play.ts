import type { Callreel } from '../lab/callreel.js';
import { Conversation } from './conversation.js';
import { describeMove, type Flow, type Move } from './flow.js';
import { stateAfter } from './model.js';
import type { Outage } from './outage.js';
import { pause, resume, Unconfirmed } from './pauses.js';
import type { Role, Slot } from './slot.js';
import { STARTS } from './starts.js';
import type { Transcript } from './transcript.js';
import { parkAndRetrieve, redirect, transfer } from './transfers.js';

const JOINING_MOVES: Move['type'][] = [
  'transfer',
  'redirect',
  'park',
  'unhold',
  'next customer',
  'guest joins',
  'spy joins',
];

let lastSerial = 10_000;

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
  await conversation.partner.press('5');
  conversation.expectCustomer(String(Number(conversation.customerNumber) + 1));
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
    case 'hold':
      return partner.hold();
    case 'unhold':
      // As many phones do, it begins a new stream. This one is numbered behind the last.
      partner.restartStream({ sequence: 10_000 - 1000 * transcript.steps.length });
      return partner.unhold();
    case 'park':
      return parkAndRetrieve(conversation);
    case 'transfer':
      return transfer(conversation, move);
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
      return outage.kill.arrive(transcript.flow);
    case 'restart serve':
      return outage.restart.arrive(transcript.flow);
  }
}

async function playSteps(conversation: Conversation, outage: Outage<Flow>): Promise<void> {
  const { flow, steps, startedAt } = conversation.transcript;
  const beginStep = (name: string) => {
    steps.push({ name, atMs: Date.now() - startedAt });
    conversation.slot.forgetAnnouncements();
  };

  if (flow.startsDown) await outage.kill.arrive(flow);
  beginStep(flow.start);
  await STARTS[flow.start].play(conversation);
  await conversation.speak({ afterJoin: true });

  for (const move of flow.moves) {
    beginStep(describeMove(move));
    // A new frequency, so that a leak names its step.
    if (conversation.state.pausedBy) conversation.beginSecret();
    await playMove(conversation, move, outage);
    conversation.state = stateAfter(conversation.state, move);
    await conversation.speak({ afterJoin: JOINING_MOVES.includes(move.type) });
  }
}

/** Plays the flow as far as it goes, and leaves the slot idle. A flow that kills `serve` needs the outage. */
export async function playFlow(
  flow: Flow,
  slot: Slot,
  app: Callreel,
  outage?: Outage<Flow>,
): Promise<Transcript> {
  const transcript: Transcript = {
    flow,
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
