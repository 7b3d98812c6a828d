import { z } from 'zod';
import { FINDING_KINDS, REVIEW_ACTIONS, SCAN_STATES, SPEAKERS } from '../../calls/model/scan.js';
import { type Alert, CONDITION_NAMES } from '../../alerts/alert.js';
import { NO_CALL_REASONS } from '../../calls/live/no-call.js';
import { type Attempt, OUTCOMES } from '../../calls/model/attempts.js';
import { type Call, RECORDING_STATES } from '../../calls/call.js';
import type { Media } from '../../calls/model/media.js';
import { DIRECTIONS } from '../../calls/model/record.js';
import type { StatsReport } from '../../reports/statistics.js';
import type { Coverage } from '../../reports/coverage.js';
import { CAUSES } from '../../reports/stats-accumulator.js';
import type { Status } from '../../monitoring/status.js';

// Each schema is held to the type of what is really sent.

export const count = z.int().min(0);
export const time = z.iso.datetime();
const ratio = z.number().min(0).max(1).nullable();

const media = z
  .object({
    lossRatio: ratio,
    jitterMs: z.number().nullable(),
    rttMs: z.number().nullable(),
    mosEstimate: z.number().nullable(),
  })
  .nullable()
  .describe('Null without RTCP from the far end') satisfies z.ZodType<Media | null>;

const attempt = z
  .object({
    endpoint: z.string(),
    technology: z.string(),
    sipCode: z.int().nullable(),
    sipReason: z.string().nullable(),
    q850: z.int().nullable(),
    pddMs: count.nullable(),
    outcome: z.enum(OUTCOMES),
    cause: z.enum(CAUSES).nullable().describe('Why a failed attempt has no SIP code'),
    startedAt: time,
    answeredAt: time.nullable(),
    endedAt: time.nullable(),
    media,
  })
  .meta({ id: 'Attempt' }) satisfies z.ZodType<Attempt>;

const initiator = z.object({ source: z.enum(['dtmf', 'api', 'dialplan', 'agi']), actor: z.string() });
const actionInfo = z.object({ at: time, actor: z.string(), reason: z.string() });

export const pendingRemoval = z.object({ since: time, reason: z.string() });

const review = z.object({ action: z.enum(REVIEW_ACTIONS), at: time, actor: z.string() });

const scan = z.object({
  state: z.enum(SCAN_STATES),
  findings: z.array(
    z.object({ fromMs: count, toMs: count, kind: z.enum(FINDING_KINDS), review: review.optional() }),
  ),
  failure: z.string().nullable(),
  review: review.nullable().describe('The last decision. Its action is redact if any finding was redacted'),
});

export const pause = initiator.extend({
  startedAt: time,
  endedAt: time.nullable(),
  offsetMs: z.number().nullable(),
  agent: z.string().nullable(),
  locked: z.boolean(),
  lockedBy: initiator.extend({ at: time }).nullable(),
  long: z.boolean(),
  resumedBy: initiator.nullable(),
});

export const call = z
  .object({
    id: z.string(),
    direction: z.enum(DIRECTIONS),
    state: z.enum(['live', 'ended']),
    from: z.object({ number: z.string(), name: z.string() }),
    to: z.object({ number: z.string() }),
    dialledNumbers: z
      .array(z.string())
      .optional()
      .describe("What was dialled besides `to`, such as a transfer's target"),
    startedAt: time,
    answeredAt: time.nullable(),
    endedAt: time.nullable(),
    trunk: z.string().nullable().describe('The endpoint that carries the outside party'),
    waitMs: count
      .nullable()
      .describe('Inbound: from the start until an agent answered, or the caller gave up'),
    abandoned: z.boolean().describe('Inbound: an agent or a queue was tried, and the caller hung up first'),
    media,
    attempts: z.array(attempt),
    agents: z.array(z.string()),
    queues: z.array(z.string()),
    pbx: z.object({
      name: z.string(),
      linkedid: z.string(),
      uniqueids: z.array(z.string()),
      sipCallIds: z.array(z.string()),
    }),
    onHold: z.array(z.object({ startedAt: time, endedAt: time.nullable(), offsetMs: z.number().nullable() })),
    imported: z
      .object({
        at: time,
        scheme: z.string(),
        files: z.array(z.string()),
        assumed: z.array(z.enum(['startedAt', 'direction'])),
      })
      .optional(),
    recording: z.object({
      state: z.enum(RECORDING_STATES),
      durationMs: z.number().nullable(),
      sha256: z.string().nullable(),
      pauses: z.array(pause),
      interrupted: z.boolean(),
      missed: z.boolean().describe('Answered on a trunk and not recorded, though no rule or setting said so'),
      missedAt: z
        .object({ context: z.string(), extension: z.string(), priority: z.int(), application: z.string() })
        .nullable()
        .describe('The line of the dialplan that connected a missed call'),
      excluded: z.boolean().describe('A rule or a setting said that the call is not to be recorded'),
      suspect: z.string().nullable(),
      failure: z.string().nullable(),
      stop: initiator.extend({ at: time }).nullable(),
      encrypted: z.boolean(),
      redactions: z.array(actionInfo.extend({ fromMs: count, toMs: count })),
      deletion: actionInfo.nullable(),
      pendingRemoval: pendingRemoval.nullable(),
      scan: scan.nullable().describe('The search for spoken card data, if the call was given to one'),
    }),
    tags: z.array(z.string()).optional(),
    attributes: z.record(z.string(), z.string()).optional().describe("Other systems' ids for the call"),
    holds: z
      .array(actionInfo.extend({ matter: z.string() }))
      .optional()
      .describe('Its legal holds, oldest first'),
    hold: actionInfo.nullable().optional().describe('The first of holds'),
    retention: z
      .object({
        until: time.nullable().describe('Until when the audio is kept. Null if no end is set'),
        reason: z.enum(['default', 'tag', 'hold', 'deleted']),
        tag: z.string().nullable().describe('The tag whose rule applies, unless a hold does'),
        detailsUntil: time.nullable(),
      })
      .optional(),
  })
  .meta({ id: 'Call' }) satisfies z.ZodType<Call>;

export const taggedCall = z.union([
  call,
  z.object({ id: z.string() }).describe('For a token that may not read the call'),
]);

export const note = z.object({
  id: z.string(),
  text: z.string(),
  atMs: count.nullable().describe('The place in the MP3, or null for a note on the whole call'),
  author: z.string(),
  createdAt: time,
});

export const notes = z.object({ items: z.array(note) });

export const unsearched = z
  .boolean()
  .optional()
  .describe('With `said`: some of the calls that the other filters match have encrypted transcripts');

export const transcript = z.object({
  segments: z.array(z.object({ side: z.enum(SPEAKERS), fromMs: count, toMs: count, text: z.string() })),
});

export const page = z.object({
  items: z.array(call),
  nextCursor: z.string().nullable(),
  total: count.optional().describe('With `countUpTo`'),
  unsearched,
});

const figures = {
  attempts: count,
  answered: count,
  asr: ratio,
  ner: ratio,
  ser: ratio,
  seer: ratio,
  isa: ratio,
  acdMs: count.nullable(),
  pddMs: z.object({ p50: count, p95: count }).nullable(),
  sipCodes: z.record(z.string(), count),
  outcomes: z.record(z.enum(OUTCOMES), count),
  causes: z.record(z.enum(CAUSES), count),
  media,
  calls: z
    .object({
      total: count,
      answered: count,
      abandoned: count,
      waitMs: z.object({ mean: count, p50: count, p95: count }).nullable(),
      media,
    })
    .optional()
    .describe("Over whole calls, with the media of the outside party's leg. Only by trunk or by queue"),
};

export const report = z.object({
  totals: z.object(figures).meta({ id: 'Stats' }),
  groups: z.array(z.object({ key: z.string(), since: time.optional(), until: time.optional(), ...figures })),
}) satisfies z.ZodType<StatsReport>;

export const coverage = z.object({
  answered: count.describe('Calls that were answered on a trunk: the sum of the next three'),
  recorded: count,
  excluded: count,
  missed: count,
  unwatchedMs: count.describe('The time in which a call that nothing recorded would not have been noticed'),
}) satisfies z.ZodType<Coverage>;

export const health = z.object({
  ari: z.boolean(),
  ami: z.boolean(),
  reconciled: z.boolean(),
  store: z.boolean(),
  queue: z.boolean(),
  storeProblem: z.string().optional().describe('Why `store` is false'),
});

export const linkState = health.pick({ ari: true, ami: true, reconciled: true }).extend({
  ageMs: count.describe('The time since Asterisk last answered'),
});

export const liveCalls = z.object({ pbx: linkState, items: z.array(call) });

const diskSpace = z.object({ freeBytes: count, totalBytes: count });

const alert = z.object({
  condition: z.enum(CONDITION_NAMES),
  subject: z.string().nullable().describe('The carrier or the disk'),
  title: z.string(),
  detail: z.string(),
  calls: z.record(z.string(), z.string()).optional().describe('The filters of /v1/calls that list its calls'),
});

export const status = health.extend({
  alerts: z.array(alert).describe('Those that are firing'),
  liveCalls: count,
  pausedCalls: count,
  merge: z.object({ waiting: count, failed: count, oldestMs: count.nullable() }),
  spool: diskSpace,
  data: diskSpace.describe('The disk of DATA_DIR, which holds SQLite'),
  storage: diskSpace.nullable().describe('The disk of the MP3s. Null for a bucket'),
  removals: z.object({ pending: count, oldestMs: count.nullable() }),
  webhooks: z.object({ waiting: count, givenUp: count, oldestMs: count.nullable() }),
  storageWarnings: z.array(z.string()),
  scanning: z.boolean().describe('Whether new recordings are scanned for spoken card data'),
  scans: z
    .object({
      flagged: count,
      waiting: count,
      failed: count,
      retrying: count.describe('Waiting scans that have been tried in vain'),
      oldestMs: count
        .nullable()
        .describe("For how long a new call's scan has been due, or the backlog has not moved"),
    })
    .nullable()
    .describe('Null while scanning is off, and until they have been counted'),
  checkingTrunks: z
    .boolean()
    .nullable()
    .describe('Whether a missed call would be noticed now. Null with TRUNKS=none'),
  rulesProblem: z.string().nullable().describe('Why the PBX lacks the newest rules, or may lose them'),
}) satisfies z.ZodType<Status & { alerts: Alert[] }>;

export const waveform = z
  .object({
    top: count,
    left: z.array(count),
    right: z.array(count),
    constantBitrate: z.boolean().optional().describe('With `fine`. If false, a browser cannot seek exactly'),
  })
  .describe('Equal columns across the whole MP3, each from 0 to `top`');

export const problem = z
  .looseObject({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    code: z.string(),
    detail: z.string(),
    field: z.string().optional(),
    reason: z
      .string()
      .optional()
      .describe(`With endpoint_not_on_call: ${NO_CALL_REASONS.join(', ')}`),
  })
  .meta({ id: 'Problem' });
