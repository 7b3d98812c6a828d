import { expect, test } from '@jest/globals';
import { EventMerger } from '../../../src/asterisk/event-merger.js';
import { toWroteEvent } from '../../../src/asterisk/channel-events.js';
import { deferred } from '../../lab/phone/deferred.js';
import { until } from '../../lab/wait.js';
import { AGENT, ID } from '../calls/simulated-pbx.js';

const wrote = (fields: string) => toWroteEvent(1, ID, `<1|1|${fields}>`);
const about = (type: string) => ({ type, at: 1, channel: AGENT }) as never;
const [dial, hangup] = [wrote('dial|agent|PJSIP/agent-00000002|inside'), wrote('hangup|agent|Up|16')];

function merging({ isUp = true, isSubscribed = false } = {}) {
  const [delivered, barriers] = [[], []];
  const session = {
    subscriptions: { has: () => isSubscribed, exclude: () => undefined },
    barrier: () => barriers[barriers.push(deferred()) - 1].promise,
  };
  const link = { session: isUp ? session : undefined, request: (send) => send(session) };
  const merger = new EventMerger(link as never, (event) => delivered.push(event));
  return { merger, delivered, barrier: (index = 0) => until('a barrier', () => barriers[index]) };
}

test('what begins a call goes on at once, and what ends one waits, in order, until ARI has caught up', async () => {
  const { merger, delivered, barrier } = merging();
  for (const event of [hangup, about('destroyed'), dial, about('up'), about('muted')]) merger.fromAmi(event);
  const { resolve } = await barrier();
  expect(delivered.splice(0)).toEqual([dial, about('up'), about('muted')]);

  // It came after the barrier was sent, which therefore says nothing of it.
  merger.fromAmi(wrote('uncover|late'));
  resolve(true);
  await barrier(1);
  expect(delivered).toEqual([hangup, about('destroyed')]);
});

test("an answer waits for ARI's copy, if there will be one", async () => {
  const { merger, delivered, barrier } = merging({ isSubscribed: true });
  merger.fromAmi(about('up'));
  const { resolve } = await barrier();
  expect(delivered).toEqual([]);
  resolve(true);
  await until('the answer', () => delivered.length === 1);
});

test('no hangup gets through if ARI fails to catch up, or is down', async () => {
  const [failing, down] = [merging(), merging({ isUp: false })];
  for (const { merger } of [failing, down]) merger.fromAmi(hangup);
  (await failing.barrier()).reject(new Error('no answer'));
  for (const { merger } of [failing, down])
    for (const event of [hangup, about('muted')]) merger.fromAmi(event);
  await failing.barrier(1);
  expect([failing.delivered, down.delivered]).toEqual([[about('muted')], [about('muted')]]);
});
