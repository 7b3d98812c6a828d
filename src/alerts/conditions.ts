import { isoTime } from '../calls/model/attempts.js';
import type { Trunks } from '../calls/model/trunks.js';
import type { Readable } from '../db/database.js';
import { DAY_MS } from '../lib/time.js';
import type { Status } from '../monitoring/status.js';
import type { PendingDeletes } from '../recordings/pending-deletes.js';
import { WHY_SUSPENDED } from '../recordings/retention-suspension.js';
import type { ConditionName, Finding } from './alert.js';
import { Carriers } from './carriers.js';
import { countMissed, latestRecordings } from './stored-calls.js';

const LOW_SPACE = 0.1;
const SLOW_MERGE_MINUTES = 15;
const SLOW_SCAN_MINUTES = 15;
const JUDGED_RECORDINGS = 30;
const SUSPECT_SHARE = 0.1;
export const STUCK_REMOVAL_MS = 60_000;

const DISKS = {
  spool: ['the spool', 'Asterisk cannot record to a full spool.'],
  data: ['DATA_DIR', 'When it is full, calls wait in the spool and nothing can be played.'],
  storage: ['the recordings', 'When it is full, no MP3 can be stored. Delete recordings, or add space.'],
} as const;

/** Stands among the findings for a part that could not be checked. */
export const UNKNOWN = Symbol('unknown');

type Findings = (Finding | typeof UNKNOWN | false)[];

export interface Condition {
  /** For how long it must hold before it fires. */
  forMs?: number;
  /** It is unknown while the database is down. */
  needsDatabase?: true;
  /** It is about the whole database, and not one PBX. */
  isShared?: true;
  /** A finding's text holds nothing that came from a call, a far end or an error. */
  check(status: Status, now: number): Findings | Promise<Findings>;
}

export type Conditions = Record<ConditionName, Condition>;

export interface Sources {
  pbx: string;
  database: Readable;
  pendingDeletes: Pick<PendingDeletes, 'backlog'>;
  trunks: () => Trunks;
  /** False at a site that deletes and redacts nothing by itself. */
  isRetentionSuspended: () => Promise<boolean>;
}

const plural = (amount: number, noun: string) => `${amount} ${noun}${amount === 1 ? '' : 's'}`;
const gigabytes = (bytes: number) => `${(bytes / 1e9).toFixed(1)} GB`;

/** The one definition of each condition, for the dashboard, the metrics and the messages. */
export function conditionsOf({
  pbx,
  database,
  pendingDeletes,
  trunks,
  isRetentionSuspended,
}: Sources): Conditions {
  const carriers = new Carriers(database, pbx);
  return {
    link_down: {
      forMs: 15_000,
      check: ({ ari, ami }) => [
        !(ari && ami) && {
          subject: null,
          title: 'The link to the PBX is down',
          detail: `ARI is ${ari ? 'up' : 'down'}, and AMI is ${ami ? 'up' : 'down'}. If Asterisk runs, it still records and the keys still pause, but the API cannot. Run "callreel doctor".`,
        },
      ],
    },

    database_down: {
      forMs: 5000,
      check: ({ store, storeProblem = '', queue }) => [
        !store && {
          subject: null,
          title: 'Calls cannot be stored, and wait in the spool',
          detail: storeProblem,
        },
        // The queue may be in the database.
        !queue && !store && UNKNOWN,
        !queue &&
          store && {
            subject: 'queue',
            title: 'The job queue is down',
            detail: 'No MP3 can be made, so calls wait in the spool.',
          },
      ],
    },

    disk_filling: {
      check: (status) =>
        (['spool', 'data', 'storage'] as const).map((subject) => {
          const space = status[subject];
          if (space?.totalBytes === 0) return UNKNOWN;
          if (!space || space.freeBytes >= LOW_SPACE * space.totalBytes) return false;
          const [name, consequence] = DISKS[subject];
          return {
            subject,
            title: `The disk of ${name} is nearly full`,
            detail: `${gigabytes(space.freeBytes)} of ${gigabytes(space.totalBytes)} is free. ${consequence}`,
          };
        }),
    },

    calls_missed: {
      needsDatabase: true,
      async check({ checkingTrunks }, now) {
        const missed = await countMissed(database, pbx, now - DAY_MS);
        if (missed === 0) return [checkingTrunks === false && trunks().areKnown && UNKNOWN];
        return [
          {
            subject: null,
            title: 'Calls are being missed',
            detail: `Nothing recorded ${plural(missed, 'answered call')} in the last 24 hours. The page of each call says what to fix.`,
            calls: { missed: 'true', since: isoTime(now - DAY_MS) },
          },
        ];
      },
    },

    recordings_failing: {
      forMs: 60_000,
      needsDatabase: true,
      check: ({ merge: { failed, oldestMs } }) => [
        (failed > 0 || (oldestMs ?? 0) > SLOW_MERGE_MINUTES * 60_000) && {
          subject: null,
          title: 'Recordings are failing',
          detail:
            failed > 0
              ? `The MP3 of ${plural(failed, 'call')} could not be made or stored. The audio is kept, and the page of each call says why.`
              : `A call has waited over ${SLOW_MERGE_MINUTES} minutes for its MP3. The workers are down or too few.`,
          calls: { recordingState: failed > 0 ? 'failed' : 'merging' },
        },
      ],
    },

    recordings_suspect: {
      needsDatabase: true,
      async check(_status, now) {
        const latest = await latestRecordings(database, pbx, now - DAY_MS, JUDGED_RECORDINGS);
        const suspects = latest.filter(({ suspect }) => suspect);
        const oldest = suspects.at(-1);
        if (!oldest || suspects.length / latest.length < SUSPECT_SHARE) return [];
        return [
          {
            subject: null,
            title: 'Recordings are suspect',
            detail: `Audio may be missing from ${suspects.length} of the latest ${plural(latest.length, 'recording')}. The page of each call says why.`,
            calls: { suspect: 'true', since: isoTime(oldest.at) },
          },
        ];
      },
    },

    scans_failing: {
      needsDatabase: true,
      isShared: true,
      check({ scanning, scans }) {
        if (!scans) return [scanning && UNKNOWN];
        return [
          scans.failed > 0 && {
            subject: null,
            title: 'Scans for card data have failed',
            detail: `${plural(scans.failed, 'recording')} could not be scanned. The page of each call says why. Mend that, and run "callreel scan".`,
            calls: { scan: 'failed' },
          },
        ];
      },
    },

    scans_waiting: {
      forMs: 30_000,
      needsDatabase: true,
      isShared: true,
      check({ scanning, scans }) {
        if (!scans) return [scanning && UNKNOWN];
        const { retrying, oldestMs } = scans;
        return [
          (retrying > 0 || (oldestMs ?? 0) > SLOW_SCAN_MINUTES * 60_000) && {
            subject: null,
            title: 'Scans for card data are held up',
            detail:
              retrying > 0
                ? `${plural(retrying, 'recording')} could not be scanned yet, and will be tried again. The page of each call says why.`
                : `A scan has waited over ${SLOW_SCAN_MINUTES} minutes. The speech server is too slow, or no worker has SPEECH_URL.`,
            calls: { scan: 'waiting' },
          },
        ];
      },
    },

    removal_stuck: {
      needsDatabase: true,
      isShared: true,
      async check(_status, now) {
        const { count, oldest } = await pendingDeletes.backlog();
        return [
          now - (oldest ?? now) > STUCK_REMOVAL_MS && {
            subject: null,
            title: 'A removal is stuck',
            detail: `Audio that was deleted or redacted is still stored, in ${plural(count, 'file')}. The dashboard's Deletion page says why.`,
          },
        ];
      },
    },

    retention_suspended: {
      needsDatabase: true,
      check: async () => [
        (await isRetentionSuspended()) && {
          subject: null,
          title: 'Retention and automatic redaction are suspended',
          detail: WHY_SUSPENDED,
        },
      ],
    },

    carrier_failing: {
      needsDatabase: true,
      // Only the PBX may know its trunks.
      check: ({ ami }, now) => (ami || trunks().areKnown ? carriers.failing(trunks(), now) : [UNKNOWN]),
    },
  };
}
