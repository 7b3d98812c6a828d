import type { Callreel } from '../lab/callreel.js';
import { deferred } from '../lab/phone/deferred.js';

/** Runs its action once, when every member has arrived. */
class Barrier<Member> {
  private readonly awaited: Set<Member>;
  private readonly complete = deferred();
  private readonly passed: Promise<unknown>;

  constructor(members: Member[], action: () => Promise<unknown>) {
    this.awaited = new Set(members);
    this.passed = this.complete.promise.then(action);
  }

  arrive(member: Member): Promise<unknown> {
    this.awaited.delete(member);
    if (this.awaited.size === 0) this.complete.resolve();
    return this.passed;
  }
}

/** A kill of `serve` hits every flow on the PBX, so they all wait for one kill, and then for one restart. */
export class Outage<Member> {
  readonly kill: Barrier<Member>;
  readonly restart: Barrier<Member>;

  constructor(app: Callreel, members: Member[]) {
    this.kill = new Barrier(members, async () => {
      // The restart must not hide a crash.
      const status = await app.stop('SIGKILL');
      if (status !== null) throw new Error(`serve had already exited with ${status}`);
    });
    this.restart = new Barrier(members, () => app.start());
  }

  /** For a flow that has ended, whether or not it came to the kill and the restart. */
  async leave(member: Member): Promise<void> {
    await this.kill.arrive(member);
    await this.restart.arrive(member);
  }
}
