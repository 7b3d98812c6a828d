import { z } from 'zod';
import { OUTCOMES } from '../../calls/model/attempts.js';
import { ATTRIBUTE_KEY, MAX_ATTRIBUTE_VALUE } from '../../calls/model/attributes.js';
import { RECORDING_STATES } from '../../calls/call.js';
import { DIRECTIONS, TAG } from '../../calls/model/record.js';
import { REVIEW_ACTIONS, SCAN_STATES } from '../../calls/model/scan.js';
import { ACTIONS } from '../../audit/log.js';
import { CAUSES } from '../../reports/stats-accumulator.js';
import { isTimeZone } from '../../reports/time-zone.js';
import { toMatter } from '../../recordings/legal-holds.js';
import { searchable } from '../../db/calls/search-text.js';
import { phrasesOf } from '../../db/calls/spoken-words.js';
import { idMayHoldCardNumber, mayHoldCardNumber } from '../../numbers/cards.js';
import { typedNumbers } from '../../numbers/matching.js';
import { isCallId } from '../../spool/spool.js';

const CURSOR = /^(\d{1,15}) ([\w-]{1,64})$/;

const single = z.string('must be given once');
const text = single.regex(/^.{1,200}$/s, 'must be 1 to 200 characters');

const integer = (min: number, max: number) =>
  single
    .refine((value) => /^\d+$/.test(value) && +value >= min && +value <= max, `must be ${min} to ${max}`)
    .transform(Number)
    .meta({ type: 'integer', minimum: min, maximum: max });

/** A "+" that was not percent-encoded arrives as a space. */
const time = single
  .transform((value) => value.replace(/ (?=\d\d:\d\d$)/, '+'))
  .refine(
    (value) => z.iso.datetime({ offset: true }).or(z.iso.date()).safeParse(value).success,
    'must be like 2026-01-31 or 2026-01-31T09:00:00Z',
  )
  .transform((value) => Date.parse(value));

const cursor = single
  .transform((value) => CURSOR.exec(Buffer.from(value, 'base64url').toString()))
  .refine((match) => match !== null, 'must be the nextCursor of an earlier page')
  .transform((match) => ({ startedAt: Number(match[1]), id: match[2] ?? '' }));

const oneOf = <const Values extends readonly string[]>(values: Values) =>
  z.enum(values, `must be one of ${values.join(', ')}`);

const phoneNumber = text.transform((value) => value.replace(/^ (?=\d|$)/, '+'));

const timeZone = text
  .transform((name) => name.replace(' ', '+'))
  .refine(isTimeZone, 'must be an IANA time zone, such as Europe/London');

const flag = oneOf(['true', 'false']).transform((value) => value === 'true');

const matterName = z
  .string('must be text')
  .regex(/^[^\0]{0,500}$/u, 'must be at most 500 characters')
  .overwrite(toMatter);

const callFilter = {
  q: phoneNumber
    .transform((value) => value.trim())
    .refine((value) => Array.from(value).length >= 3, 'must be at least 3 characters')
    .describe(
      "Parts of a name, a number, an agent or an attribute's value in any order, or an Asterisk id, or KEY=VALUE",
    ),
  said: text
    .refine((value) => phrasesOf(value).length > 0, 'must have a word')
    // Or the answer would seem to say that nobody said the number.
    .refine((value) => !/\p{Nd}{3}/u.test(value), 'cannot find three or more digits: transcripts keep none')
    .describe('Whole words of the transcript in any order, or a "phrase". It needs the scope listen'),
  uniqueid: text.describe('Of any leg'),
  linkedid: text,
  sipCallId: text.describe('Of any leg'),
  agent: text.describe('In any letter case'),
  queue: text,
  trunk: text.describe('The endpoint that carries the outside party'),
  countryCode: phoneNumber
    .refine((value) => /^\+\d{1,3}$/.test(value), 'must be like +44')
    .describe('Of the dialled number'),
  minSeconds: integer(0, 1_000_000).describe('Whole seconds from the answer to the end'),
  maxSeconds: integer(0, 1_000_000),
  paused: flag,
  pausedBy: text.describe('The agent of a pause in a call that has ended, or - for a pause with none'),
  spokenCardBy: text.describe('The agent at spoken card data that was not dismissed, or - if none is known'),
  minPauseMs: integer(0, 2 ** 31).describe('With pausedBy, of one and the same pause'),
  suspect: flag,
  scan: oneOf([...SCAN_STATES, 'done']).describe(
    'The state of the search for spoken card data. done is clean, flagged or reviewed',
  ),
  result: oneOf(['answered', 'abandoned', 'unanswered', 'any']).describe('As statistics count whole calls'),
  coverage: oneOf(['recorded', 'excluded', 'missed']).describe('As the coverage counts the call'),
  abandoned: flag,
  missed: flag,
  excluded: flag,
  recordingState: oneOf(RECORDING_STATES),
  state: oneOf(['live', 'ended']),
  direction: oneOf(DIRECTIONS),
  number: phoneNumber.describe("The caller's or the dialled number, in any spelling if COUNTRY is set"),
  prefix: phoneNumber.describe('The start of the dialled number'),
  endpoint: text.describe('With sipCode, outcome and cause, of one and the same attempt'),
  sipCode: integer(100, 699),
  outcome: oneOf([...OUTCOMES, 'lost', 'any']).describe('lost is what lowers NER'),
  cause: oneOf([...CAUSES, 'any', 'other']).describe(
    'other is an attempt with neither a SIP code nor a cause',
  ),
  tag: text.transform(searchable).describe('One of the tags of the call, in any letter case'),
  attribute: text.regex(/^[^:=]+:./s, 'must be KEY:VALUE, such as order:1234').describe('KEY:VALUE, exactly'),
  held: flag.describe('Under a legal hold'),
  matter: matterName.describe('Under a legal hold for this matter'),
  since: time.describe("The call's start, as a date in UTC or an ISO 8601 time"),
  until: time.describe('As since, and exclusive'),
};

export const exportQuery = z.strictObject(callFilter).partial();

export const callQuery = z
  .strictObject({
    ...callFilter,
    limit: integer(1, 500),
    cursor: cursor.describe('An earlier nextCursor'),
    order: oneOf(['newest', 'oldest']).describe('Which calls come first; the newest by default'),
    countUpTo: integer(1, 100_000).describe('Also count the calls of all pages, and stop at this many'),
  })
  .partial();

export const statsQuery = z
  .strictObject({
    ...callFilter,
    groupBy: oneOf([
      'endpoint',
      'trunk',
      'direction',
      'agent',
      'queue',
      'country',
      'prefix',
      '10s',
      '2m',
      'hour',
      'day',
    ]),
    timeZone: timeZone.describe('The IANA time zone of hours and days; UTC by default'),
    prefixLength: integer(1, 15),
  })
  .omit({ said: true })
  .partial();

export const callPath = z.object({ id: z.string() });

export const endpointPath = z.object({ name: text });

export const channelPath = z.object({ uniqueid: text });

export const eventsQuery = z.object({
  heartbeat: flag.optional().describe('Adds a `heartbeat` event each second, with the `pbx` of /v1/live'),
});

export const pauseQuery = z.object({
  lock: flag.optional().describe('Only the API ends a locked pause'),
  // Other parameters are passed over, and this slip would leave a pause unlocked.
  locked: flag.optional().describe('The same as lock'),
});

export const resumeQuery = z.object({
  force: flag.optional().describe("Also end other people's pauses, though this token has paused the call"),
});

export const signInQuery = z.object({
  fresh: flag.optional().describe('Make the provider ask who is there, though it remembers somebody.'),
});

const shortId = single.regex(/^\w{1,32}$/, 'must be 1 to 32 letters and digits').optional();

export const playbackQuery = z.object({
  player: shortId.describe('Chosen by the page, to keep its playback cookie apart from those of other tabs'),
});

export const recordingQuery = playbackQuery.extend({
  listening: shortId.describe('With a playback cookie, all ranges with one value are one audit entry'),
  download: flag.optional().describe('Send it as an attachment'),
  ticket: z.string().optional().describe("A signed link's, in place of the token"),
});

export const waveformQuery = z.strictObject({
  fine: flag
    .optional()
    .describe('Decode the MP3 for a column every 20 ms, or 100,000 columns if that is fewer'),
});

export const periodQuery = z.strictObject({ since: time, until: time }).partial();

export const auditQuery = periodQuery.extend(
  z
    .object({
      callId: text,
      actor: text.describe('In any letter case'),
      action: oneOf(ACTIONS),
      limit: integer(1, 500),
      cursor: integer(1, Number.MAX_SAFE_INTEGER).describe('An earlier nextCursor'),
    })
    .partial().shape,
);

export const matterQuery = z.strictObject({
  matter: matterName.optional().describe('Needed if the call has several holds'),
});

export const tagPath = callPath.extend({
  tag: z.string().regex(TAG, 'must be 1 to 64 of A-Z a-z 0-9 _ . : -'),
});

const whole = (min: number, max: number) => {
  const rule = `must be a whole number from ${min} to ${max}`;
  return z.int(rule).min(min, rule).max(max, rule);
};

/** A reason or a matter is kept for good in the audit log, so it must not be where a card number ends up. */
const NO_CARD_NUMBER = [
  (value: string) => !mayHoldCardNumber(value),
  'must not hold 13 digits in a row, as a card number would',
] as const;

const reason = z
  .string('must be text')
  .trim()
  .regex(/^[^\0]{1,500}$/u, 'must be 1 to 500 characters')
  .refine(...NO_CARD_NUMBER);

const CARD_IN_ID = 'must not hold what may be a card number';
const KEY_RULE = 'must start with a letter, and be 1 to 64 of A-Z a-z 0-9 _ . -';

const attributeValue = z
  .string('must be text, or null to remove it')
  .trim()
  .min(1, 'must not be empty: null removes it')
  .refine(({ length }) => length <= MAX_ATTRIBUTE_VALUE, `must be at most ${MAX_ATTRIBUTE_VALUE} characters`)
  .refine((value) => !/[\p{Cc}\p{Cs}]/u.test(value), 'must have no control character or lone surrogate')
  .refine((value) => !idMayHoldCardNumber(value), CARD_IN_ID)
  .meta({ maxLength: MAX_ATTRIBUTE_VALUE });

/** The keys are checked first, since a record would pass over "__proto__" in silence. */
export const attributesBody = z
  .preprocess(
    (body, context) => {
      for (const key of Array.isArray(body) ? [] : Object.keys(body ?? {})) {
        const rule = ATTRIBUTE_KEY.test(key) ? idMayHoldCardNumber(key) && CARD_IN_ID : KEY_RULE;
        if (rule) context.addIssue({ code: 'custom', path: [key], message: `as a key ${rule}` });
      }
      return body;
    },
    z.record(z.string(), attributeValue.nullable()),
  )
  .describe(`A key ${KEY_RULE}. Null removes it`);

const milliseconds = whole(0, 2 ** 31);

export const redactionBody = z
  .strictObject({ fromMs: milliseconds, toMs: milliseconds, reason })
  .refine(({ fromMs, toMs }) => toMs > fromMs, { path: ['toMs'], error: 'must be more than fromMs' });

export const reviewBody = z.strictObject({
  action: oneOf(REVIEW_ACTIONS),
  finding: whole(0, 1_000_000).optional().describe('The index of one finding. Without it, all that are open'),
});

export const noteBody = z.strictObject({
  text: z
    .string('must be text')
    .trim()
    .refine(
      (value) => !/(?![\t\n\r])[\p{Cc}\p{Cs}]/u.test(value),
      'must not hold a control character or a lone surrogate',
    )
    .regex(/^[\s\S]{1,1000}$/u, 'must be 1 to 1000 characters')
    .refine(...NO_CARD_NUMBER),
  atMs: milliseconds.nullish().describe('The place in the MP3. Without it, the note is on the whole call'),
});

export const notePath = callPath.extend({ noteId: z.string() });

export const reasonBody = z.strictObject({ reason: reason.default('') });

export const linkBody = z.strictObject({ seconds: whole(1, 3600).default(300) });

const trueOrFalse = z.boolean('must be true or false').default(false);

const bulk = {
  dryRun: trueOrFalse,
  expected: whole(0, 2 ** 31)
    .optional()
    .describe('Refuse with 409 unless exactly this many calls match'),
  fingerprint: z
    .string('must be text')
    .max(64, 'must be that of a dry run')
    .optional()
    .describe("Refuse unless it is still the dry run's"),
};

export const holdBody = reasonBody.extend({
  matter: matterName
    .refine(...NO_CARD_NUMBER)
    .optional()
    .describe('The reason, by default'),
});

export const holdsBody = holdBody.extend(bulk);

export const releasesBody = z.strictObject({ matter: matterName, ...bulk });

export const retentionBody = z.strictObject(bulk);

export const erasureBody = z.strictObject({
  number: z
    .string('must be text')
    .regex(/^.{1,200}$/s, 'must be 1 to 200 characters')
    .refine((value) => typedNumbers(value).length <= 1, 'must be one number'),
  ...bulk,
  include: z
    .array(z.string('must be text').refine(isCallId, 'must be a call id'), 'must be a list of call ids')
    .max(100, 'must have at most 100 ids')
    .optional()
    .describe('The possible calls that are to be erased too'),
});

export const replayBody = z.strictObject({ since: time, onlyGivenUp: trueOrFalse });

/** In the query, it would cost a browser a preflight for every pause. */
export const pauseHeaders = z.object({
  'Callreel-Pause-Id': z
    .string()
    .optional()
    .describe('Any text that names this pause. A resume that has one ends only the pause of that name.'),
});
