import type { Callreel } from '../lab/callreel.js';
import type { Pbx } from '../lab/pbx.js';
import { deferred } from '../lab/phone/deferred.js';
import { sleep } from '../lab/wait.js';
import type { OutageKind } from './flow.js';

const ASTERISK_STALL_MS = 3000;
/** The time that a woken process gets for what has piled up. */
const CATCH_UP_MS = 400;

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

type Action = (app: Callreel, pbx: Pbx) => Promise<unknown>;

async function kill(app: Callreel): Promise<void> {
  // The restart must not hide a crash.
  const status = await app.stop('SIGKILL');
  if (status !== null) throw new Error(`serve had already exited with ${status}`);
}

async function wake(app: Callreel, pid: number): Promise<void> {
  process.kill(pid, 'SIGCONT');
  await sleep(CATCH_UP_MS);
  await app.untilStatus('/readyz', 200);
}

async function stallAsterisk(app: Callreel, pbx: Pbx): Promise<void> {
  process.kill(pbx.pid, 'SIGSTOP');
  await sleep(ASTERISK_STALL_MS);
  await wake(app, pbx.pid);
}

const ACTIONS: Record<OutageKind, { begin: Action; end?: Action }> = {
  'kill serve': { begin: kill, end: (app) => app.start() },
  'stall serve': { begin: async (app) => process.kill(app.pid, 'SIGSTOP'), end: (app) => wake(app, app.pid) },
  // Nobody can make a move without Asterisk, so this one ends by itself.
  'stall Asterisk': { begin: stallAsterisk },
};

/** An outage hits every flow on the PBX, so they all wait for it to begin, and then for it to end. */
export class Outage<Member> {
  readonly begin: Barrier<Member>;
  readonly end: Barrier<Member>;

  constructor(kind: OutageKind, app: Callreel, pbx: Pbx, members: Member[]) {
    const { begin, end } = ACTIONS[kind];
    this.begin = new Barrier(members, () => begin(app, pbx));
    this.end = new Barrier(members, async () => end?.(app, pbx));
  }

  /** For a flow that has ended, whether or not it came to the outage. */
  async leave(member: Member): Promise<void> {
    await this.begin.arrive(member);
    await this.end.arrive(member);
  }
}
