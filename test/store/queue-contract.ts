import { expect, test } from '@jest/globals';
import type { JobQueue, QueueName } from '../../src/queue/queue.js';
import { sleep, until } from '../lab/wait.js';

const LONG_WAIT = { timeoutMs: 30_000 };

export function queueContract(create: () => Promise<(name?: QueueName) => JobQueue>): void {
  const isDone = (queue: JobQueue, id: string) =>
    until(`job ${id} to be done`, async () => !(await queue.has(id)), LONG_WAIT);

  test.concurrent('a job outlasts its producer, and runs once however often it is added', async () => {
    const open = await create();
    const payload = JSON.stringify({ name: 'a\0\'"\u{1F4DE}' });
    const producer = open();
    await producer.add('one', payload);
    await producer.add('one', 'again');
    await producer.close();

    const consumer = open();
    expect([await consumer.has('one'), await consumer.has('two')]).toEqual([true, false]);
    const ran = [];
    consumer.consume(async (text) => void ran.push(text), 2);
    await isDone(consumer, 'one');
    await consumer.add('one', 'anew');
    await isDone(consumer, 'one');
    expect(ran).toEqual([payload, 'anew']);
  });

  test.concurrent('runs as many jobs at once as it is told, and no more', async () => {
    const queue = (await create())();
    const ids = ['a', 'b', 'c', 'd', 'e'];
    for (const id of ids) await queue.add(id, id);
    let [running, most] = [0, 0];
    queue.consume(async () => {
      most = Math.max(most, ++running);
      await until('a second job', () => most >= 2, LONG_WAIT);
      await sleep(50);
      running--;
    }, 2);
    for (const id of ids) await isDone(queue, id);
    expect(most).toBe(2);
  });

  test.concurrent('a scan goes only to the consumer of scans, and delays no merge', async () => {
    const open = await create();
    const [merges, scans] = [open(), open('scan')];
    await scans.add('scan-a', 'scan');
    await merges.add('a', 'merge');
    const ran = [];
    merges.consume(async (payload) => void ran.push(payload), 1);
    await isDone(merges, 'a');
    expect([ran, await scans.has('scan-a')]).toEqual([['merge'], true]);
    scans.consume(async (payload) => void ran.push(payload), 1);
    await isDone(scans, 'scan-a');
    expect(ran).toEqual(['merge', 'scan']);
  });

  test.concurrent('a failing job backs off, lets others by, and can be retried at once', async () => {
    const open = await create();
    const [queue, elsewhere] = [open(), open()];
    const failedAt: number[] = [];
    let isMended = false;
    queue.consume(async (payload) => {
      if (payload === 'good' || isMended) return;
      failedAt.push(Date.now());
      throw new Error('no');
    }, 1);
    await queue.add('bad', 'bad');
    await queue.add('good', 'good');
    await isDone(queue, 'good');
    await until('three failures', () => failedAt.length >= 3, LONG_WAIT);
    expect(failedAt[1] - failedAt[0]).toBeGreaterThanOrEqual(1000);
    expect(failedAt[2] - failedAt[1]).toBeGreaterThanOrEqual(2000);

    // Left alone, eight failures would take over two minutes.
    await until(
      'eight failures',
      () => elsewhere.retryNow('bad').then(() => failedAt.length >= 8),
      LONG_WAIT,
    );
    isMended = true;
    await until(
      'success',
      () => elsewhere.retryNow('bad').then(async () => !(await queue.has('bad'))),
      LONG_WAIT,
    );
  });

  test.concurrent('a job that a stop cuts short goes to the next consumer', async () => {
    const open = await create();
    const first = open();
    let abort: (error: Error) => void;
    first.consume(() => new Promise((_, reject) => (abort = reject)), 1);
    await first.add('job', 'payload');
    await until('the job to start', () => Boolean(abort), LONG_WAIT);
    const closed = first.close();
    abort(new Error('aborted'));
    await closed;

    const ran = [];
    const next = open();
    next.consume(async (payload) => void ran.push(payload), 1);
    await isDone(next, 'job');
    expect(ran).toEqual(['payload']);
  });
}
