import { z } from 'zod';
import { CONDITION_NAMES } from '../../alerts/alert.js';
import type { toWebhook } from '../../alerts/delivery/messages.js';
import { time } from './calls.js';

export const alertEventData = z.object({
  alert: z.object({
    condition: z.enum([...CONDITION_NAMES, 'test']).describe('`test` is from the doctor'),
    subject: z.string().nullable().describe('The carrier or the disk'),
    title: z.string(),
    detail: z.string().describe('As it was when the alert was raised'),
    raisedAt: time,
    clearedAt: time.nullable(),
  }),
  pbx: z.string(),
  dashboardUrl: z.string().nullable(),
}) satisfies z.ZodType<ReturnType<typeof toWebhook>['data']>;
