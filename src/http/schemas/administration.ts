import { z } from 'zod';
import { ACTIONS, type AuditEntry } from '../../audit/log.js';
import type { GivenUpEvent, TargetState } from '../../webhooks/report.js';
import type { AgentPauses } from '../../reports/pause-report.js';
import type { Erasure } from '../../recordings/erasure/erasures.js';
import type { RetentionReport } from '../../recordings/retention.js';
import { count, pendingRemoval, time, unsearched } from './calls.js';

const texts = z.array(z.string());

const fingerprint = z.string().optional().describe('Of a dry run. It changes when the calls that match do');

export const holds = z.object({
  fingerprint,
  placed: count,
  alreadyHeld: count.describe('For this matter'),
  pendingRemoval: texts
    .optional()
    .describe('The calls with audio that is being removed, which no hold stops'),
  unsearched,
});

export const releases = z.object({
  fingerprint,
  released: count,
  stillHeld: count.describe('Those of them that another matter holds'),
});

export const matters = z.object({ items: z.array(z.object({ matter: z.string(), calls: count })) });

export const signInOptions = z.object({ singleSignOn: z.boolean() });

export const link = z.object({ url: z.string().describe('From /v1/ on'), expiresAt: time });

export const evidence = z.object({
  manifest: z.looseObject({}).nullable(),
  signer: z.string(),
  problems: texts,
});

export const erasure = z.object({
  erased: texts,
  held: texts,
  unfinished: texts.describe('These will be erased without another request'),
  possible: texts.describe("Calls that may be this person's, and were not erased"),
  possibleAs: z.record(z.string(), z.string()).describe('How each possible call has the number'),
  complete: z.boolean().describe('No call is held, unfinished or possible'),
  matched: count.describe('The calls that are erased, held or unfinished: what `expected` must be'),
  warning: z.string().nullable().describe('Why the erasure is refused without `expected`'),
  fingerprint: z.string().describe('It changes when the calls that match do, or their holds'),
  spellings: z.record(z.string(), count),
  reasons: z.record(z.string(), z.string()),
}) satisfies z.ZodType<Erasure>;

export const removals = z.object({
  items: z.array(pendingRemoval.extend({ callId: z.string(), key: z.string() })),
});

export const retention = z.object({
  days: count.nullable(),
  tags: z.record(z.string(), count.nullable()),
  due: count,
  held: count,
  failed: count,
  sample: texts,
  details: z.object({ days: count.nullable(), due: count }),
  calls: count.describe('The calls whose audio or details were found due: the number for `expected`'),
  preview: z
    .object({ recordings: texts, details: texts, fingerprint: z.string() })
    .optional()
    .describe('Of a dry run: every call that is due'),
}) satisfies z.ZodType<RetentionReport>;

const auditEntry = z.object({
  seq: count,
  at: time,
  action: z.enum(ACTIONS),
  actor: z.string(),
  callId: z.string().nullable(),
  detail: z.record(z.string(), z.unknown()),
  hash: z.string(),
}) satisfies z.ZodType<AuditEntry>;

export const auditPage = z.object({ items: z.array(auditEntry), nextCursor: z.string().nullable() });

const target = z.object({
  target: z.string(),
  state: z.enum(['active', 'disabled', 'removed']),
  waiting: count,
  givenUp: count,
  oldestAt: time.nullable(),
  lastError: z.string().nullable(),
}) satisfies z.ZodType<TargetState>;

export const webhooks = z.object({ targets: z.array(target) });

const givenUpEvent = z.object({
  id: z.string(),
  target: z.string(),
  type: z.string(),
  callId: z.string(),
  createdAt: time,
  givenUpAt: time,
  lastError: z.string().nullable(),
}) satisfies z.ZodType<GivenUpEvent>;

export const givenUpEvents = z.object({ items: z.array(givenUpEvent) });

export const replay = z.object({ replayed: count });

const agent = z.object({
  agent: z.string().nullable(),
  endedCalls: count.nullable().describe('With a pause or without'),
  calls: count.describe('With a pause'),
  pauses: count,
  pausedMs: count,
  longestMs: count,
  longPauses: count,
  scannedCalls: count.nullable().describe('Those of endedCalls that were searched for spoken card data'),
  spokenCardCalls: count.describe('With spoken card data that was not dismissed, as the filter spokenCardBy'),
}) satisfies z.ZodType<AgentPauses>;

export const pauseReport = z.object({ agents: z.array(agent) });
