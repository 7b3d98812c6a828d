import { afterEach, expect, test } from '@jest/globals';
import type { Call } from '../../src/calls/call.js';
import { CallStore } from '../../src/db/calls/store.js';
import type { Database } from '../../src/db/database.js';
import { MAX_FAILURES, Outbox } from '../../src/webhooks/outbox.js';
import { listGivenUp, targetStates } from '../../src/webhooks/report.js';
import { WebhookSender } from '../../src/webhooks/sender.js';
import { toTarget } from '../../src/webhooks/targets.js';
import { SECRET, receiver } from '../compliance/receiver.js';
import { until } from '../lab/wait.js';
import { recordingLog } from './fixtures.js';
import { START, someCall } from './spooled-call.js';
import { iso } from './stored-calls.js';

const DAY = 86_400_000;

export function outboxContract(create: () => Promise<() => Database>): void {
  const cleanUps = [];
  afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

  async function sendingTo(hook, { filter = '', secrets = [SECRET] } = {}) {
    const database = (await create())();
    const [db, target, stopping] = [
      await database.ready(),
      toTarget(hook.url + filter),
      new AbortController(),
    ];
    const outbox = new Outbox(database, [target]);
    const sender = new WebhookSender(target, secrets, outbox, stopping.signal, recordingLog());
    cleanUps.push(() => (stopping.abort(), hook.close(), sender.stop()));
    const raise = (ids: string[], type = 'call.ended' as never) =>
      outbox.add(
        db,
        ids.map((id) => ({ type, about: '', call: { id } })),
      );
    const state = async () => (await targetStates(database, [target]))[0];
    return { database, db, target, outbox, sender, raise, state };
  }

  test('a new event goes out before a backlog that the receiver never answers has moved', async () => {
    const hook = await receiver(({ data }) => (data.call.id === 'new' ? 200 : undefined));
    const { db, raise, sender } = await sendingTo(hook);
    await raise(Array.from({ length: 1500 }, (_, index) => `refused-${index}`));
    await db.updateTable('webhooks').set({ failures: 3, due_at: 1 }).execute();
    sender.start();
    await until('the backlog to take every slot', () => hook.got.length === 8);
    await raise(['new']);
    await hook.takes(1);
    expect(hook.got).toHaveLength(9);
  });

  test('the events of 300 pauses take room in proportion, and each is sent with the call as it then was', async () => {
    const hook = await receiver(200);
    const { database, db, outbox, sender } = await sendingTo(hook);
    const call = someCall({ state: 'live' });
    const periods = Array.from({ length: 300 }, (_, index) => ({
      ...{ startedAt: iso(START + 2000 * index), endedAt: iso(START + 2000 * index + 1000) },
      offsetMs: null,
    }));
    const pauses = periods.map((period) => ({
      ...{ ...period, source: 'api' as const, actor: 'crm', agent: null },
      ...{ locked: false, lockedBy: null, long: false, resumedBy: null },
    }));
    const atPause = (count: number): Call => ({
      ...call,
      onHold: periods.slice(0, count >> 1),
      recording: {
        ...call.recording,
        pauses: [...pauses.slice(0, count - 1), { ...pauses[count - 1], endedAt: null }],
      },
    });
    await new CallStore(database).save('east', [atPause(300)]);
    const events = pauses.map((pause, index) => ({
      type: 'call.paused' as const,
      about: pause.startedAt,
      call: atPause(index + 1),
      pause,
    }));
    await outbox.add(db, events);

    const sizes = (await db.selectFrom('webhooks').select('payload').execute()).map(
      ({ payload }) => payload.length,
    );
    expect(Math.max(...sizes)).toBeLessThan(3000);
    sender.start();
    const got = (await hook.takes(300)).sort((a, b) =>
      a.data.pause.startedAt.localeCompare(b.data.pause.startedAt),
    );
    expect(got.map(({ data }) => JSON.stringify(data))).toEqual(
      events.map(({ call, pause }) => JSON.stringify({ call, pause })),
    );
    expect(got[299]).not.toHaveProperty('isAbridged');
  });

  test('an event is given up in the end, is listed, and can be replayed alone', async () => {
    const hook = await receiver(({ data }) => (data.call.id === 'bad' ? 400 : 200));
    const { database, db, target, outbox, raise, sender, state } = await sendingTo(hook);
    await raise(['good', 'bad']);
    await db
      .updateTable('webhooks')
      .set({ failures: MAX_FAILURES - 1 })
      .execute();
    sender.start();
    await until('both to be done with', async () => (await state()).waiting === 0);
    expect(await outbox.backlog()).toEqual({ waiting: 0, givenUp: 1, oldest: null });
    expect(await listGivenUp(database, [target])).toMatchObject([
      { callId: 'bad', type: 'call.ended', lastError: 'the answer was HTTP 400' },
    ]);
    hook.status = 200;
    expect(await outbox.replay(0, true)).toBe(1);
    await hook.takes(2);
    expect([hook.got.length, (await state()).givenUp]).toEqual([3, 0]);
  });

  test('after a 410 the receiver gets nothing until a replay, and then all that it missed', async () => {
    const hook = await receiver(410);
    const { outbox, raise, sender, state } = await sendingTo(hook);
    await raise(['first']);
    sender.start();
    await until('the target to be disabled', async () => (await state()).state === 'disabled');
    await raise(['second']);
    await until('both to be given up', async () => (await state()).givenUp === 2);
    expect(hook.got).toHaveLength(1);
    hook.status = 200;
    await outbox.replay(0, true);
    expect(await hook.takes(2)).toHaveLength(2);
    expect((await state()).state).toBe('active');
  });

  test('Retry-After holds back every event for that receiver', async () => {
    const hook = await receiver(429);
    hook.headers = { 'retry-after': '2' };
    const { raise, sender, state } = await sendingTo(hook);
    await raise(['first']);
    sender.start();
    await until('the refusal', async () => (await state()).lastError);
    hook.status = 200;
    await raise(['second']);
    for (const { at } of await hook.takes(2)) expect(at - hook.got[0].at).toBeGreaterThanOrEqual(2000);
  });

  test.each([0, 1])('a receiver with secret %i of two gets the types that it asked for', async (index) => {
    const secrets = [SECRET, `whsec_${Buffer.alloc(32, 9).toString('base64')}`];
    const hook = await receiver(200, secrets[index]);
    const { raise, sender, state } = await sendingTo(hook, {
      filter: '#events=call.erased+recording.*',
      secrets,
    });
    for (const type of ['call.ended', 'call.erased', 'recording.redacted']) await raise(['a'], type as never);
    expect((await state()).waiting).toBe(2);
    sender.start();
    expect((await hook.takes(2)).map(({ type }) => type).sort()).toEqual([
      'call.erased',
      'recording.redacted',
    ]);
  });

  test('no row stays for ever, and those of a removed receiver are shown until they go', async () => {
    const { database, db, target, outbox, raise } = await sendingTo(await receiver());
    await raise(['waiting', 'delivered', 'given-up', 'removed']);
    const set = (id: string, row: object) =>
      db.updateTable('webhooks').set(row).where('call_id', '=', id).execute();
    await set('delivered', { due_at: null });
    await set('given-up', { due_at: null, given_up_at: Date.now() });
    await set('removed', { target: 'former' });
    expect(await targetStates(database, [target])).toMatchObject([
      { state: 'active', waiting: 1, givenUp: 1 },
      { state: 'removed', waiting: 1 },
    ]);
    const leftAfter = async (days: number) => {
      await outbox.prune(Date.now() + days * DAY);
      return (await db.selectFrom('webhooks').select('call_id').orderBy('call_id').execute()).map(
        (row) => row.call_id,
      );
    };
    expect(await leftAfter(6)).toHaveLength(4);
    expect(await leftAfter(8)).toEqual(['given-up', 'removed', 'waiting']);
    expect(await leftAfter(31)).toEqual(['waiting']);
  });
}
