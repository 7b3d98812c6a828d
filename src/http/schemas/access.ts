import { z } from 'zod';
import { RESERVED_NAMES, TOKEN_NAME, type TokenInfo } from '../../auth/tokens.js';
import { LIMIT_NAME, MAX_LIMIT_ENTRIES, SCOPES } from '../../auth/visibility.js';
import { count, time } from './calls.js';

const texts = z.array(z.string());
const limits = z
  .object({ agents: texts, queues: texts, tags: texts })
  .nullable()
  .describe('It sees only the calls that match any of these');
const grant = z.object({ scopes: z.array(z.enum(SCOPES)), limits });
const identity = grant.extend({ name: z.string() });

export const me = identity.extend({
  longPauseMs: count,
  scanning: z.boolean().describe('Whether a speech server is set, so that new recordings are scanned'),
  trunkPattern: z
    .string()
    .describe(
      "A regular expression for this PBX's trunks. Empty if they are not known, or without the scope read",
    ),
});

const token = identity.extend({
  createdAt: time,
  revokedAt: time.nullable(),
  expiresAt: time.nullable(),
  usedAt: time.nullable(),
}) satisfies z.ZodType<TokenInfo>;

export const tokens = z.object({ items: z.array(token) });

const tokenName = z.string('must be text').regex(TOKEN_NAME, 'must be 1 to 64 of A-Z a-z 0-9 _ . -');

export const tokenPath = z.object({ tokenName: z.string().regex(/^[^\0]{1,64}$/, "must be a token's name") });

const NAMES = `must be 1 to ${MAX_LIMIT_ENTRIES} names, each of 1 to 80 letters, digits and _ . : + @ -`;
const names = z
  .array(
    z.string(NAMES).refine((name) => LIMIT_NAME.test(name), NAMES),
    NAMES,
  )
  .min(1, NAMES)
  .max(MAX_LIMIT_ENTRIES, NAMES)
  .optional();
const SOME_SCOPES = `must be some of ${SCOPES.join(', ')}`;

export const tokenBody = z.strictObject({
  name: tokenName
    .refine((name) => !/^\.\.?$/.test(name), 'must be more than dots')
    .refine((name) => !RESERVED_NAMES.includes(name), 'is one that callreel uses itself'),
  scopes: z.array(z.enum(SCOPES, SOME_SCOPES), SOME_SCOPES).min(1, SOME_SCOPES),
  agents: names,
  queues: names,
  tags: names,
  expiresAt: z.iso
    .datetime({ offset: true, error: 'must be like 2026-01-31T09:00:00Z' })
    .refine((value) => Date.parse(value) > Date.now(), 'must be in the future')
    .optional(),
});

export const newToken = z.object({ token: z.string().describe('It cannot be shown again') });

export const newSession = z.object({ token: z.string().describe('Send it in place of the token') });

export const sessionPath = z.object({ sessionId: z.string() });

const session = z.object({
  id: z.string(),
  name: z.string(),
  via: z.enum(['sso', 'token']),
  address: z.string().describe('From which it signed in'),
  createdAt: time,
  usedAt: time.describe('To within a minute'),
  expiresAt: time.nullable(),
  own: z.boolean().describe('This request came from it'),
});

export const sessions = z.object({ items: z.array(session) });

const person = z.object({
  name: z.string().describe('As the audit log gives it'),
  issuer: z.string(),
  subject: z.string(),
  groups: texts.describe('Those of the last sign-in that have a role now'),
  signedInAt: time,
});

export const people = z.object({
  items: z.array(person),
  roles: z.array(grant.extend({ group: z.string() })),
  rolesProblem: z.string().nullable().describe('Why the roles file grants nothing'),
});
