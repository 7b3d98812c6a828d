// The ways in which a customer and the first agent come to talk.
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sleep } from '../lab/wait.js';
import type { Conversation } from './conversation.js';
import { extensionOf, PICKUP_CODE, type Route } from './dialplan.js';
import type { Target } from './flow.js';
import type { State } from './model.js';
import { NOTICE_HZ } from './tones.js';

interface Start {
  play(conversation: Conversation): Promise<void>;
  /** Where it differs from a plain inbound call. */
  state?: Partial<State>;
  whenEdited?: Partial<State>;
}

type Originate = (conversation: Conversation, channel: string, extension: string) => Promise<unknown>;

const CUSTOMER = 10;
const COMPANY = 99;
const EARLY_MEDIA_MS = 400;
/** A Local channel would otherwise be transcoded, and Debian's Asterisk 22 then drops voices from the call itself. */
const CODEC = 'ulaw';

const byAmi: Originate = (conversation, channel, extension) =>
  conversation.slot.pbx.ami('Originate', {
    Channel: conversation.slot.fill(channel),
    Context: conversation.slot.name,
    Exten: extension,
    Priority: '1',
    CallerID: conversation.number('inbound', COMPANY),
    Codecs: CODEC,
    Async: 'true',
  });

const byCallFile: Originate = async (conversation, channel, extension) => {
  const { slot } = conversation;
  const callerId = conversation.number('inbound', COMPANY);
  // A call file's codecs are added to the default.
  const text = `Channel: ${channel}\nCallerID: ${callerId}\nCodecs: !all,${CODEC}\nContext: <slot>\nExtension: ${extension}\nPriority: 1\n`;
  // Asterisk must not see the file half written.
  const name = `${conversation.transcript.serial}.call`;
  await writeFile(join(slot.pbx.dir, name), slot.fill(text));
  await rename(join(slot.pbx.dir, name), join(slot.pbx.dir, 'spool/outgoing', name));
};

function customerOn(conversation: Conversation, route: Route): string {
  conversation.expectCustomer(conversation.number(route, CUSTOMER));
  return conversation.customerNumber;
}

const inbound = (route: Route) => async (conversation: Conversation) => {
  const number = customerOn(conversation, route);
  conversation.customer = conversation.dial('customer', conversation.number(route, COMPANY), number);
  conversation.partner = await conversation.answer('agent1');
};

async function pickedUp(conversation: Conversation): Promise<void> {
  const number = customerOn(conversation, 'inbound');
  conversation.customer = conversation.dial('customer', conversation.number('inbound', COMPANY), number);
  await conversation.ringing('agent1');
  conversation.partner = conversation.dial('agent2', PICKUP_CODE);
  await conversation.partner.answered;
}

const outbound = (route: Route) => async (conversation: Conversation) => {
  conversation.partner = conversation.dial('agent1', customerOn(conversation, route));
  conversation.customer = await conversation.answer('customer');
};

async function withNotice(conversation: Conversation): Promise<void> {
  await outbound('notice')(conversation);
  await conversation.talkAlone(conversation.customer, conversation.customerNumber);
  conversation.expectTone(conversation.customerNumber, 'right', NOTICE_HZ);
}

/** The answer comes from another of the carrier's servers, as a new RTP stream. */
async function withEarlyMedia(conversation: Conversation): Promise<void> {
  conversation.partner = conversation.dial('agent1', customerOn(conversation, 'outbound'));
  const customer = (conversation.customer = await conversation.ringing('customer'));
  customer.progress();
  await sleep(EARLY_MEDIA_MS);
  customer.restartStream({ sequence: 20_000 });
  await customer.answer();
}

const agentFirst = (originate: Originate, channel: string) => async (conversation: Conversation) => {
  await originate(conversation, channel, customerOn(conversation, 'outbound'));
  conversation.partner = await conversation.answer('agent1');
  conversation.customer = await conversation.answer('customer');
};

const customerFirst =
  (originate: Originate, channel: string, target: Target) => async (conversation: Conversation) => {
    const number = customerOn(conversation, 'outbound');
    await originate(conversation, channel.replace('<number>', number), extensionOf(target, 'agent1'));
    conversation.customer = await conversation.answer('customer');
    conversation.partner = await conversation.answer('agent1');
  };

const AGENT = 'PJSIP/<slot>-agent1';
const CUSTOMER_DIRECT = 'PJSIP/<number>@<slot>-customer';
const localAgent = (target: Target, option = '') => `Local/${extensionOf(target, 'agent1')}@<slot>${option}`;

const agentBehindLocal = { viaLocal: true };
const customerBehindLocal = { viaLocal: true, customerBehindLocal: true };
/** No routine ran on the agent's own leg, and Asterisk removes the Local channel on which one did. */
const withoutKeys = { viaLocal: true, hasKeys: false };

/** The Dial that names the trunk has the routines, and not the one that names the Local channel. */
const outboundViaLocal = (route: Route) => ({
  play: outbound(route),
  state: customerBehindLocal,
  whenEdited: { customerBehindLocal: false },
});

const clickToCall = (channel: string, state?: Start['state']) => ({
  play: agentFirst(byAmi, channel),
  state,
});

const dialler = (option: string, target: Target, originate = byAmi) => ({
  play: customerFirst(originate, `Local/<number>@<slot>${option}`, target),
  state: customerBehindLocal,
});

const starts = {
  inbound: { play: inbound('inbound') },
  'inbound, picked up': { play: pickedUp, state: { partner: 'agent2' } as const },
  'queue, direct member': { play: inbound('queue direct') },
  'queue, Local member with LEG': { play: inbound('queue Local'), state: agentBehindLocal },
  'queue, Local member without LEG': { play: inbound('queue Local, LEG on Queue'), state: withoutKeys },
  'queue, Local/n member': { play: inbound('queue Local/n'), state: agentBehindLocal },
  outbound: { play: outbound('outbound') },
  'outbound, through Local': outboundViaLocal('outbound Local'),
  'outbound, through Local/n': outboundViaLocal('outbound Local/n'),
  'outbound, with a notice': { play: withNotice },
  'outbound, with early media': { play: withEarlyMedia },
  'click-to-call': clickToCall(AGENT),
  'click-to-call, Local with LEG': clickToCall(localAgent('agent with LEG'), agentBehindLocal),
  'click-to-call, Local/n with LEG': clickToCall(localAgent('agent with LEG', '/n'), agentBehindLocal),
  'click-to-call, Local without LEG': clickToCall(localAgent('agent with no routine'), withoutKeys),
  'click-to-call, Local/n without LEG': clickToCall(
    localAgent('agent with no routine', '/n'),
    agentBehindLocal,
  ),
  callback: { play: customerFirst(byAmi, CUSTOMER_DIRECT, 'agent with IN and LEG') },
  'dialler, Local': dialler('', 'agent with LEG'),
  'dialler, Local/n': dialler('/n', 'agent with LEG'),
  'dialler, Local with IN': dialler('', 'agent with IN and LEG'),
  'dialler, Local/n with IN': dialler('/n', 'agent with IN and LEG'),
  'call file, agent first': { play: agentFirst(byCallFile, AGENT) },
  'call file, customer first': dialler('/n', 'agent with LEG', byCallFile),
  'agent off hook': { play: outbound('off hook'), state: { offHook: true } },
};

/** Up to any comma, a name is the kind of start. Each kind is as likely as any other. */
export type StartName = keyof typeof starts;

export const STARTS: Record<StartName, Start> = starts;
