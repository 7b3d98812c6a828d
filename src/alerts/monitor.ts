import { periodicTask } from '../lib/background-task.js';
import { sharedWithDeadline } from '../lib/deadline.js';
import { ErrorThrottle } from '../lib/error-throttle.js';
import type { Log } from '../lib/log.js';
import type { Status } from '../monitoring/status.js';
import { type Alert, CONDITION_NAMES, type ConditionName, type Round, type RoundListener } from './alert.js';
import { type Condition, type Conditions, UNKNOWN } from './conditions.js';

const REST_MS = 3000;
const DEADLINE_MS = 5000;

export interface MonitorDeps {
  conditions: Conditions;
  readStatus: () => Promise<Status>;
  /** Given where several PBXs may share the database, to be named in each title. */
  pbxName?: string;
  log: Log;
  now?: () => number;
}

/** Checks every condition in rounds. */
export class AlertMonitor {
  readonly #watches: Watch[];

  constructor(private readonly deps: MonitorDeps) {
    this.#watches = CONDITION_NAMES.map((name) => new Watch(name, deps.conditions[name], deps));
  }

  /** As of the last round. */
  firing(): Alert[] {
    return this.#watches.flatMap(({ firing }) => firing);
  }

  async check(): Promise<Round> {
    const status = await this.deps.readStatus();
    const now = (this.deps.now ?? Date.now)();
    await Promise.all(this.#watches.map((watch) => watch.update(status, now)));
    const unknown = this.#watches.filter(({ isUnknown }) => isUnknown).map(({ name }) => name);
    return { firing: this.firing(), unknown };
  }

  /** Returns the way to stop, which does not wait for a round that the database holds up. */
  start(listener?: RoundListener): () => void {
    let isStopped = false;
    const task = periodicTask('checking for alerts', REST_MS, this.deps.log, async () => {
      const round = await this.check();
      if (!isStopped) listener?.(round);
    });
    return () => {
      isStopped = true;
      void task.stop();
    };
  }
}

/** The state of one condition. */
class Watch {
  firing: Alert[] = [];
  isUnknown = true;
  /** Since when each subject has been found. */
  #foundSince = new Map<string | null, number>();
  #firstCheckedAt?: number;
  #input!: Parameters<Condition['check']>;
  /** A check that hangs is not begun again. */
  readonly #check = sharedWithDeadline(DEADLINE_MS, async () => this.condition.check(...this.#input));
  readonly #errors: ErrorThrottle;

  constructor(
    readonly name: ConditionName,
    private readonly condition: Condition,
    private readonly deps: MonitorDeps,
  ) {
    this.#errors = new ErrorThrottle(`checking for ${name}`, deps.log);
  }

  async update(status: Status, now: number): Promise<void> {
    const { forMs = 0, isShared } = this.condition;
    const results = await this.#results(status, now);
    const findings = results.filter((result) => typeof result === 'object');
    const since = (subject: string | null) => this.#foundSince.get(subject) ?? now;
    this.#foundSince = new Map(findings.map(({ subject }) => [subject, since(subject)]));

    const suffix = this.deps.pbxName && !isShared ? ` (PBX ${this.deps.pbxName})` : '';
    const hasFired = (subject: string | null) => this.firing.some((alert) => alert.subject === subject);
    const due = findings
      .filter(({ subject }) => hasFired(subject) || now - since(subject) >= forMs)
      .map((finding) => ({ condition: this.name, ...finding, title: finding.title + suffix }));
    const isBlind = results.includes(UNKNOWN);
    const kept = isBlind ? this.firing.filter(({ subject }) => !this.#foundSince.has(subject)) : [];
    this.firing = [...due, ...kept];
    // What fired before a restart has not cleared while it waits to fire again, or while the spool is still being read.
    const isNew = now - (this.#firstCheckedAt ??= now) < forMs;
    this.isUnknown = isBlind || isNew || due.length < findings.length;
  }

  async #results(status: Status, now: number): Promise<Awaited<ReturnType<Condition['check']>>> {
    if (this.condition.needsDatabase && !status.store) return [UNKNOWN];
    try {
      this.#input = [status, now];
      const results = await this.#check();
      this.#errors.succeeded();
      return results;
    } catch (error) {
      this.#errors.failed(error);
      return [UNKNOWN];
    }
  }
}
