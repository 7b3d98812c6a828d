import { expect, test } from '@jest/globals';
import { describeCall } from '../../src/calls/call.js';
import type { Fact, Step } from '../../src/calls/model/record.js';
import { services, send } from '../store/api.js';
import { newId } from '../store/spooled-call.js';

const step = (at: number, state: Step['state'], writer: Step['writer'], actor = 'desk'): Step => {
  return { at, state, source: actor === 'desk' ? 'dtmf' : 'api', actor, leg: 'out', writer };
};

test('each change is audited once, however its steps are confirmed', async () => {
  const id = newId();
  const steps = [
    step(0, 'recording', 'leg'),
    step(10, 'paused', 'app'),
    step(12, 'paused', 'leg'),
    step(50, 'recording', 'leg'),
    step(60, 'paused', 'app', 'crm'),
    step(70, 'recording', 'leg'),
    step(80, 'paused', 'leg'),
    step(90, 'stopped', 'leg', 'crm'),
  ];
  const closed = (number: number, at: number): Fact => ({ kind: 'closed', step: number, at });
  const versions: [steps: number, facts: Fact[]][] = [
    [3, []],
    [3, [closed(2, 14)]],
    [7, [closed(2, 14)]],
    [8, [closed(2, 14), closed(5, 62)]],
    [8, [closed(2, 14), closed(5, 62)]],
  ];
  for (const [count, facts] of versions) {
    await services.store.save('east', [describeCall({ id, facts, steps: steps.slice(0, count) })]);
  }
  const { items } = (await send(`GET /v1/audit?callId=${id}`)).body;
  expect(items.reverse().map(({ action, actor, at }) => `${action} ${actor} ${Date.parse(at)}`)).toEqual([
    ...['pause desk 10', 'resume desk 50', 'pause crm 60'],
    ...['resume desk 70', 'pause desk 80', 'stop crm 90'],
  ]);
});

test('a lock on a pause that was there already is audited, with whoever set it', async () => {
  const id = newId();
  const locking = (at: number, actor: string): Step => ({
    ...step(at, 'paused', 'leg', actor),
    locked: true,
  });
  const steps = [
    step(0, 'recording', 'leg'),
    step(10, 'paused', 'leg'),
    locking(20, 'crm'),
    locking(30, 'desk'),
  ];
  for (const count of [2, 3, 4]) {
    await services.store.save('east', [describeCall({ id, facts: [], steps: steps.slice(0, count) })]);
  }
  expect((await send(`GET /v1/audit?callId=${id}`)).body.items).toMatchObject([
    { action: 'pause', actor: 'crm', detail: { source: 'api', locked: true } },
    { action: 'pause', actor: 'desk', detail: { source: 'dtmf', locked: false } },
  ]);
});
