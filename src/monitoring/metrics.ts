import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Attempt } from '../calls/model/attempts.js';
import type { Call } from '../calls/call.js';
import { deliveryOf } from '../calls/model/asr-and-ner.js';
import type { DiskSpace } from '../lib/disk.js';
import type { Coverage } from '../reports/coverage.js';
import type { Status } from './status.js';

const MAX_ENDPOINTS = 200;

/** The far end chooses the code, so a rare one is counted with its class. */
const COMMON_CODES = [
  200, 302, 400, 401, 403, 404, 407, 408, 410, 480, 484, 486, 487, 488, 500, 502, 503, 504, 600, 603, 604,
];

function codeLabel(code: number | null): string {
  if (code === null) return 'none';
  return COMMON_CODES.includes(code) ? String(code) : `${Math.floor(code / 100)}xx`;
}

/** What Prometheus scrapes. Counters start at 0 with the process, and count this PBX's calls. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #endpoints = new Set<string>();

  readonly #attempts = new Counter({
    ...this.#named('attempts_total', 'Dialled legs that were answered or have ended.'),
    labelNames: ['endpoint', 'code', 'outcome', 'delivery'],
  });
  readonly #unreached = new Counter({
    ...this.#named(
      'unreached_attempts_total',
      'Attempts whose endpoint was unreachable, or did not respond.',
    ),
    labelNames: ['endpoint', 'direction', 'cause'],
  });
  readonly #pdd = new Histogram({
    ...this.#named('post_dial_delay_seconds', 'From dialling to ringing, early media or a final response.'),
    labelNames: ['endpoint'],
    buckets: [0.25, 0.5, 1, 2, 3, 5, 8, 15],
  });
  readonly #recordings = new Counter({
    ...this.#named('recordings_total', 'Recordings that became ready, absent or failed.'),
    labelNames: ['state'],
  });
  readonly #live = new Gauge(this.#named('live_calls', 'Calls in progress.'));
  readonly #paused = new Gauge(this.#named('paused_calls', 'Calls whose recording is paused.'));
  readonly #waiting = new Gauge(this.#named('merge_waiting', 'Ended calls that wait for their MP3.'));
  readonly #failed = new Gauge(this.#named('merge_failed', 'Ended calls whose last merge or upload failed.'));
  readonly #oldest = new Gauge(this.#named('merge_oldest_seconds', 'Age of the oldest unmerged call.'));
  readonly #disks = {
    spool: this.#diskGauges('spool', "the spool's"),
    data: this.#diskGauges('data', "DATA_DIR's"),
    storage: this.#diskGauges('storage', "the storage's"),
  };
  readonly #links = new Gauge({
    ...this.#named('link_up', '1 while the link works.'),
    labelNames: ['link'],
  });
  readonly #reconciled = new Gauge(this.#named('reconciled', '1 while the live calls agree with the PBX.'));
  readonly #removals = new Gauge(
    this.#named('removals_pending', 'Deleted or replaced files that are still stored.'),
  );
  readonly #oldestRemoval = new Gauge(
    this.#named('removal_oldest_seconds', 'Age of the oldest pending removal.'),
  );
  readonly #otherStorages = new Gauge(
    this.#named('other_storages', 'Other storages that may hold recordings.'),
  );
  readonly #webhooks = new Gauge(
    this.#named('webhooks_waiting', 'Webhook deliveries that are still to be made.'),
  );
  readonly #givenUp = new Gauge(this.#named('webhooks_given_up', 'Webhook deliveries that were given up.'));
  readonly #oldestWebhook = new Gauge(
    this.#named('webhook_oldest_seconds', 'Age of the oldest waiting delivery.'),
  );
  readonly #scans = new Gauge({
    ...this.#named('scans', 'Recordings whose scan is flagged, waiting or failed.'),
    labelNames: ['state'],
  });
  readonly #oldestScan = new Gauge(
    this.#named(
      'scan_oldest_seconds',
      'Time for which a new scan has been due, or the backlog has not moved.',
    ),
  );
  readonly #rulesProblem = new Gauge(
    this.#named('rules_problem', '1 while the PBX lacks the newest rules, or may lose them.'),
  );
  readonly #checking = new Gauge(this.#named('checking_trunks', '1 while a missed call would be noticed.'));
  readonly #coverage = new Gauge({
    ...this.#named('trunk_calls', 'Calls of the last 24 hours that were answered on a trunk.'),
    labelNames: ['coverage'],
  });
  readonly #unwatched = new Gauge(
    this.#named(
      'unwatched_seconds',
      'Time in the last 24 hours in which a missed call would not have been noticed.',
    ),
  );
  readonly #alerts = new Gauge({
    ...this.#named('alert', '1 for each alert that is firing.'),
    labelNames: ['condition', 'subject'],
  });

  readonly contentType = this.#registry.contentType;

  constructor() {
    // A series that appears with its first event hides that event from increase().
    for (const state of ['ready', 'absent', 'failed']) this.#recordings.inc({ state }, 0);
  }

  /** Counts the attempts that the stored call did not have before, so that none is counted twice. */
  countAttempts(call: Call, before?: Call): void {
    const identity = ({ endpoint, startedAt }: Attempt) => `${startedAt} ${endpoint}`;
    const counted = before?.attempts.map(identity) ?? [];
    for (const attempt of call.attempts) {
      const index = counted.indexOf(identity(attempt));
      if (index >= 0) counted.splice(index, 1);
      else this.#count(attempt, call);
    }
  }

  countRecording({ recording: { state } }: Call): void {
    if (state !== 'merging') this.#recordings.inc({ state });
  }

  /** A figure that is not known is left out, since a zero would be good news. */
  render(
    status: Status,
    coverage?: Coverage,
    alerts: { condition: string; subject: string | null }[] = [],
  ): Promise<string> {
    this.#alerts.reset();
    for (const { condition, subject } of alerts) this.#alerts.set({ condition, subject: subject ?? '' }, 1);
    this.#live.set(status.liveCalls);
    this.#paused.set(status.pausedCalls);
    this.#waiting.set(status.merge.waiting);
    this.#failed.set(status.merge.failed);
    this.#oldest.set((status.merge.oldestMs ?? 0) / 1000);
    for (const disk of ['spool', 'data', 'storage'] as const) this.#disks[disk](status[disk]);
    this.#reconciled.set(Number(status.reconciled));
    this.#removals.set(status.removals.pending);
    this.#oldestRemoval.set((status.removals.oldestMs ?? 0) / 1000);
    this.#otherStorages.set(status.storageWarnings.length);
    this.#webhooks.set(status.webhooks.waiting);
    this.#givenUp.set(status.webhooks.givenUp);
    this.#oldestWebhook.set((status.webhooks.oldestMs ?? 0) / 1000);
    for (const link of ['ari', 'ami', 'store', 'queue'] as const)
      this.#links.set({ link }, Number(status[link]));
    this.#rulesProblem.set(Number(status.rulesProblem !== null));
    if (status.checkingTrunks === null) this.#checking.remove();
    else this.#checking.set(Number(status.checkingTrunks));
    this.#scans.reset();
    this.#oldestScan.remove();
    if (status.scans) {
      for (const state of ['flagged', 'waiting', 'failed'] as const)
        this.#scans.set({ state }, status.scans[state]);
      this.#oldestScan.set((status.scans.oldestMs ?? 0) / 1000);
    }
    this.#coverage.reset();
    this.#unwatched.remove();
    if (coverage) {
      for (const name of ['recorded', 'excluded', 'missed'] as const)
        this.#coverage.set({ coverage: name }, coverage[name]);
      this.#unwatched.set(coverage.unwatchedMs / 1000);
    }
    return this.#registry.metrics();
  }

  #count(attempt: Attempt, { direction, to }: Call): void {
    const { sipCode, outcome, cause, pddMs } = attempt;
    const endpoint = this.#endpointLabel(attempt, to.number);
    if (cause) this.#unreached.inc({ endpoint, direction, cause });
    this.#attempts.inc({ endpoint, code: codeLabel(sipCode), outcome, delivery: deliveryOf(attempt) });
    if (pddMs !== null) this.#pdd.observe({ endpoint }, pddMs / 1000);
  }

  /** Only a PJSIP channel is named after something configured. Another's name may hold the dialled number. */
  #endpointLabel({ endpoint, technology, cause }: Attempt, dialled: string): string {
    const label = technology === 'PJSIP' ? endpoint : `(${technology})`;
    // Dial(PJSIP/${EXTEN}) names an endpoint that need not exist.
    const mayBeNumber = cause === 'unreachable' && endpoint === dialled;
    if (!mayBeNumber && this.#endpoints.size < MAX_ENDPOINTS) this.#endpoints.add(label);
    return this.#endpoints.has(label) ? label : '(other)';
  }

  /** Returns the way to set them. */
  #diskGauges(name: string, whose: string): (space: DiskSpace | null) => void {
    const free = new Gauge(this.#named(`${name}_free_bytes`, `Free space on ${whose} file system.`));
    const size = new Gauge(this.#named(`${name}_size_bytes`, `Size of ${whose} file system.`));
    return (space) => {
      if (space) {
        free.set(space.freeBytes);
        size.set(space.totalBytes);
      } else for (const gauge of [free, size]) gauge.remove();
    };
  }

  #named(name: string, help: string) {
    return { name: `callreel_${name}`, help, registers: [this.#registry] };
  }
}
