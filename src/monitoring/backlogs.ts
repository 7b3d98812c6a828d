import type { Log } from '../lib/log.js';
import type { PendingDeletes } from '../recordings/pending-deletes.js';
import { type StorageRegistry, warningAbout } from '../storage/registry.js';
import type { Outbox } from '../webhooks/outbox.js';
import type { BacklogStatus } from './status.js';

const REPEAT_WARNING_MS = 600_000;

/** What is still to be removed or sent. It is counted in the background, so that the status needs no database. */
export class Backlogs {
  #removals: Awaited<ReturnType<PendingDeletes['backlog']>> = { count: 0, oldest: null };
  #webhooks: Awaited<ReturnType<Outbox['backlog']>> = { waiting: 0, givenUp: 0, oldest: null };
  #storageWarnings: string[] = [];
  #warnedAt = -Infinity;

  constructor(
    private readonly deps: { pendingDeletes: PendingDeletes; outbox: Outbox; storages: StorageRegistry },
    private readonly log: Log,
  ) {}

  async count(): Promise<void> {
    this.#removals = await this.deps.pendingDeletes.backlog();
    this.#webhooks = await this.deps.outbox.backlog();
  }

  async checkStorages(): Promise<void> {
    this.#storageWarnings = (await this.deps.storages.others()).map(warningAbout);
    if (this.#storageWarnings.length === 0 || performance.now() - this.#warnedAt < REPEAT_WARNING_MS) return;
    this.#warnedAt = performance.now();
    for (const reason of this.#storageWarnings) this.log.error({ reason }, 'the storage setting has changed');
  }

  status(): BacklogStatus {
    const ageOf = (at: number | null) => (at === null ? null : Math.max(0, Date.now() - at));
    const { waiting, givenUp, oldest } = this.#webhooks;
    return {
      removals: { pending: this.#removals.count, oldestMs: ageOf(this.#removals.oldest) },
      webhooks: { waiting, givenUp, oldestMs: ageOf(oldest) },
      storageWarnings: this.#storageWarnings,
    };
  }
}
