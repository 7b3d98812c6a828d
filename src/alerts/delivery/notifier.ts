import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { BackgroundTask } from '../../lib/background-task.js';
import { withDeadline } from '../../lib/deadline.js';
import { ErrorThrottle } from '../../lib/error-throttle.js';
import { reasonWithoutPath } from '../../lib/errors.js';
import type { Log } from '../../lib/log.js';
import { backOffMs } from '../../lib/time.js';
import type { Round } from '../alert.js';
import type { Channel } from './channels.js';
import { MAX_WAITING, type Notice, type Tracked, advance, enqueue, postpone, typeOf } from './notices.js';
import { type State, readState, writeState } from './state-file.js';

const MAX_BACK_OFF_MS = 300_000;
const READ_MS = 5000;
/** How long a message waits to be saved before it is sent, and a stop waits for either. */
const GRACE_MS = 1000;

const withinGrace = (work: Promise<unknown>) => withDeadline(GRACE_MS, work).catch(() => undefined);

/** Tells each channel when an alert begins and when it clears. No channel waits for another. */
export class Notifier {
  #tracked: Tracked[];
  #saved = '';
  readonly #queues: Queue[];
  readonly #saving: BackgroundTask;
  readonly #stopping = new AbortController();

  static async open(channels: Channel[], dataDir: string, log: Log): Promise<Notifier> {
    const file = join(dataDir, 'alerts.json');
    const state = await withDeadline(READ_MS, readState(file)).catch((error: unknown) => {
      log.error(
        { file, reason: reasonWithoutPath(error) },
        'cannot read which alerts were raised, so they start afresh',
      );
      return undefined;
    });
    return new Notifier(channels, file, state ?? { tracked: [], waiting: {} }, log);
  }

  private constructor(channels: Channel[], file: string, { tracked, waiting }: State, log: Log) {
    this.#tracked = tracked;
    this.#saving = new BackgroundTask(() => this.#save(file), new ErrorThrottle(`saving ${file}`, log));
    setMaxListeners(0, this.#stopping.signal);
    const raised = tracked.map(({ latest }) => latest).filter(({ clearedAt }) => clearedAt === null);
    this.#queues = channels.map((channel) => {
      const queue = new Queue(channel, this.#saving, this.#stopping.signal, log);
      // A channel that is new has not heard of what is raised.
      queue.add(waiting[channel.id] ?? raised);
      return queue;
    });
  }

  hear(round: Round, now = Date.now()): void {
    const { tracked, notices } = advance(this.#tracked, round, now);
    this.#tracked = tracked;
    for (const queue of this.#queues) queue.add(notices);
    this.#saving.within(0);
  }

  /** A message that is cut short may have arrived, and would be repeated. So it gets a moment to finish. */
  async stop(): Promise<void> {
    await withinGrace(Promise.all(this.#queues.map((queue) => queue.stop())));
    this.#stopping.abort();
    await withinGrace(this.#saving.now());
    void this.#saving.stop();
  }

  async #save(file: string): Promise<void> {
    const waiting = Object.fromEntries(this.#queues.map((queue) => [queue.channel.id, queue.waiting]));
    const json = JSON.stringify({ tracked: this.#tracked, waiting } satisfies State);
    if (json === this.#saved) return;
    // The error would name a new temporary file each time, and so fill the log.
    await writeState(file, json).catch((error: unknown) => {
      throw new Error(reasonWithoutPath(error));
    });
    this.#saved = json;
  }
}

/** One channel's notices, sent one at a time until each is accepted. */
class Queue {
  waiting: Notice[] = [];
  #failures = 0;
  readonly #errorThrottle: ErrorThrottle;
  readonly #sending: BackgroundTask;

  constructor(
    readonly channel: Channel,
    private readonly saving: BackgroundTask,
    private readonly stopping: AbortSignal,
    private readonly log: Log,
  ) {
    this.#errorThrottle = new ErrorThrottle(`an alert by ${channel.name}`, log);
    this.#sending = new BackgroundTask(() => this.#sendNext(), new ErrorThrottle('sending alerts', log));
  }

  add(notices: Notice[]): void {
    const wanted = notices.filter((notice) => this.channel.types.includes(typeOf(notice)));
    if (wanted.length === 0) return;
    this.waiting = wanted.reduce(enqueue, this.waiting);
    const dropped = this.waiting.splice(0, this.waiting.length - MAX_WAITING).length;
    if (dropped > 0)
      this.log.error({ channel: this.channel.name, dropped }, 'too many alerts wait: some were dropped');
    this.#sending.within(0);
  }

  stop(): Promise<void> {
    return this.#sending.stop();
  }

  async #sendNext(): Promise<void> {
    const [notice] = this.waiting;
    if (!notice) return;
    // Saved first, so that no crash forgets to clear what was raised.
    await withinGrace(this.saving.now());
    try {
      await this.channel.send(notice, this.stopping);
      this.waiting = this.waiting.filter((each) => each !== notice);
      this.#failures = 0;
      this.#errorThrottle.succeeded();
      this.saving.within(0);
      this.#sending.within(0);
    } catch (error) {
      if (this.stopping.aborted) return;
      this.waiting = postpone(this.waiting, notice);
      this.#errorThrottle.failed(error);
      this.#sending.within(backOffMs(++this.#failures, MAX_BACK_OFF_MS));
    }
  }
}
