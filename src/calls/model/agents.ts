import { type Leg, wasAnswered } from './legs.js';
import { type CallRecord, factsOf } from './record.js';
import { endpointOf, isLocal } from './channels.js';

/** How Asterisk, its CDRs and the carrier know a call. `name` is the store's to fill in. */
export interface PbxIds {
  name: string;
  linkedid: string;
  uniqueids: string[];
  sipCallIds: string[];
}

export const distinct = (texts: readonly (string | null)[]) => [
  ...new Set(texts.flatMap((text) => text || [])),
];

const inOrder = (entries: { at: number; text: string }[]) =>
  distinct(entries.sort((a, b) => a.at - b.at).map(({ text }) => text));

/** The inside endpoints that took part, and not those that only rang. */
export function agentsOf(record: CallRecord, legs: Leg[]): string[] {
  const channels = [
    ...legs
      .filter((leg) => leg.role === 'inside' && (!leg.dialled || wasAnswered(leg)))
      .map(({ channel, answeredAt, startedAt }) => ({ channel, at: answeredAt ?? startedAt })),
    ...factsOf(record, 'joined'),
    // With the app down, nothing else may tell of someone who took over a parked or a transferred call.
    ...record.steps.flatMap(({ source, actor, at }) =>
      source === 'dtmf' && actor.includes('/') ? { channel: actor, at } : [],
    ),
    ...factsOf(record, 'hangup').map(({ peer, at }) => ({ channel: peer, at })),
  ];
  const isThirdParty = (channel: string) =>
    legs.some((leg) => leg.channel === channel && leg.role !== 'inside');
  const inside = channels.filter(({ channel }) => !isLocal(channel) && !isThirdParty(channel));
  return inOrder(inside.map(({ channel, at }) => ({ at, text: agentOn(record, channel) })));
}

/** An agent's mobile is reached through a trunk, so the dialplan may name the agent. */
export const agentOn = (record: CallRecord, channel: string) =>
  factsOf(record, 'dial').find((fact) => fact.channel === channel && fact.agent)?.agent ??
  endpointOf(channel);

export function queuesOf(record: CallRecord): string[] {
  return inOrder([
    ...factsOf(record, 'queued').map(({ at, name }) => ({ at, text: name })),
    ...factsOf(record, 'dial').map(({ at, queue }) => ({ at, text: queue })),
  ]);
}

export function pbxIdsOf(record: CallRecord): PbxIds {
  const [start] = factsOf(record, 'call');
  const legs = [...(start ? [start] : []), ...factsOf(record, 'dial'), ...factsOf(record, 'joined')];
  return {
    name: '',
    linkedid: start?.linkedid ?? '',
    uniqueids: distinct(
      [...legs, ...factsOf(record, 'successor'), ...factsOf(record, 'unrecorded')].map(({ leg }) => leg),
    ),
    sipCallIds: distinct(legs.map(({ sipCallId }) => sipCallId)),
  };
}
