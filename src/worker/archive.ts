import { type Call, describeCall } from '../calls/call.js';
import type { CallArchive } from '../calls/control.js';
import type { CallRecord } from '../calls/record.js';
import { Chore } from '../store/chore.js';
import { Outage, reasonOf } from '../store/outage.js';
import { Custody, type CustodyParts } from './custody.js';

/** Each batch costs a sync of the disk, and most of that is the same for one call as for fifty. */
const LIVE_LAG_MS = 500;

/** Writes calls to the store in batches, newest record only, and passes the ended ones into custody. */
export class Archive implements CallArchive {
  readonly #unsaved = new Map<string, CallRecord>();
  readonly #custody: Custody;
  readonly #outage: Outage;
  readonly #saving: Chore;

  constructor(private readonly parts: CustodyParts) {
    this.#custody = new Custody(parts, (id) => this.#unsaved.has(id));
    this.#outage = new Outage('storing calls', parts.log);
    this.#saving = new Chore(() => this.#save(), this.#outage);
  }

  update(record: CallRecord): void {
    this.#unsaved.set(record.id, record);
    this.#saving.within(LIVE_LAG_MS);
  }

  /** True while the store refuses writes, which a full disk does although it still answers reads. */
  get isStuck(): boolean {
    return this.#outage.ongoing;
  }

  /** Resolves once every update so far is stored, or the store has refused it. */
  async flush(): Promise<void> {
    if (this.#unsaved.size > 0 && !this.isStuck) await this.#saving.now();
  }

  retryHandover(id: string): Promise<boolean> {
    return this.#custody.retry(id);
  }

  async close(): Promise<void> {
    await this.flush();
    await this.#saving.stop();
    await this.#custody.close();
  }

  async #save(): Promise<void> {
    const { store, pbx } = this.parts;
    const batch = [...this.#unsaved.values()].flatMap((record) => this.#describe(record));
    const calls = batch.map(({ call }) => call);
    const sealed = new Set(await store.save(pbx, calls));
    for (const { record, call } of batch) {
      if (this.#unsaved.get(record.id) === record) this.#unsaved.delete(record.id);
      if (sealed.has(record.id)) this.#custody.clear(record.id);
      else if (call.state === 'ended') this.#custody.take(record);
      else this.#custody.release(record.id);
    }
  }

  /** One record that makes no sense must not hold up the rest. It stays in the spool. */
  #describe(record: CallRecord): { record: CallRecord; call: Call }[] {
    try {
      return [{ record, call: describeCall(record) }];
    } catch (error) {
      this.parts.log.error({ callId: record.id, reason: reasonOf(error) }, 'cannot describe the call');
      this.#unsaved.delete(record.id);
      return [];
    }
  }
}
