import { exactClock, moment, plural } from '../data/format.js';
import { inWords, labelOf } from '../data/labels.js';
import { boundInWords } from '../data/period.js';
import { SOURCES } from '../calls/pauses.js';

type Detail = Record<string, unknown>;
type Words = Partial<Record<string, string>>;

/** Hashes, ids, byte ranges and methods are for `callreel verify` and the API. */
const UNSHOWN = new Set(['manifest', 'previous', 'range', 'method', 'hash', 'signature', 'signer', 'noteId']);

const FORMATS: Words = {
  csv: 'As a CSV file',
  zip: 'As a ZIP file',
  bundle: 'As an evidence bundle',
  vtt: 'As a WebVTT file',
};
const WAYS: Words = {
  zip: 'In a ZIP file',
  link: 'Through a link',
  cookie: 'In the dashboard',
};
const REFUSALS: Words = {
  unauthorized: 'Not signed in',
  forbidden: 'Not allowed',
  recording_flagged: 'The recording is flagged for card data',
  under_hold: 'The call is under legal hold',
  too_many_failures: 'Too many wrong tokens',
  no_role: 'Has no role',
};

/** The first that fits the path says what was asked for. */
const ASKED: [RegExp, string][] = [
  [/\/(recording\.mp3|playback|waveform|links)$/, 'to listen'],
  [/\/(pause|resume|stop)$/, 'to pause, resume or stop a recording'],
  [/\/scan\/review$/, 'to review a finding'],
  [/\/transcript(\.vtt)?$/, 'for the transcript'],
  [/\/redactions$/, 'to redact'],
  [/\/(recording|erasures|retention)$/, 'to delete'],
  [/\/holds?(\/|$)/, 'about a legal hold'],
  [/\/tags\//, 'to change a tag'],
  [/\/attributes$/, 'to change attributes'],
  [/\.(csv|zip|tar)$/, 'to export'],
  [/\/notes(\/|$)/, 'about a note'],
  [/\/audit$/, 'for the audit log'],
  [/\/calls(\/|$)/, 'to see calls'],
];

const isoOf = (value: unknown) => new Date(value as string | number).toJSON() as string | null;

const PHRASES: Partial<Record<string, (value: string, raw: unknown) => string>> = {
  address: (address) => `From the address ${address}`,
  source: (source) => (SOURCES as Words)[source]?.replace(/^./, (first) => first.toUpperCase()) ?? source,
  via: (via) => WAYS[via] ?? inWords(via),
  format: (format) => FORMATS[format] ?? format,
  code: (code) => REFUSALS[code] ?? inWords(code),
  path: (path) => `Asked ${ASKED.find(([pattern]) => pattern.test(path))?.[1] ?? `for ${path}`}`,
  calls: (calls) => plural(Number(calls), 'call'),
  replayed: (events) => plural(Number(events), 'event'),
  fromMs: (ms) => `From ${exactClock(Number(ms))}`,
  toMs: (ms) => `To ${exactClock(Number(ms))}`,
  atMs: (ms) => `At ${exactClock(Number(ms))}`,
  since: (text, at) => `From ${boundInWords('since', isoOf(at) ?? text)}`,
  until: (text, at) => `To ${boundInWords('until', isoOf(at) ?? text)}`,
  expiresAt: (_text, at) => `Valid until ${moment(at as string)}`,
  matter: (matter) => `Matter: ${matter}`,
  byWords: () => 'Searched by what was said',
  byNumber: () => 'Searched by a name or a number',
  recipients: (keys) => `Encrypted for ${keys}`,
  decision: (decision) => (decision === 'redact' ? 'Redacted' : 'Dismissed'),
  findings: (findings) => plural(Number(findings), 'finding'),
  open: (findings) => `${findings === '0' ? 'None' : findings} left to review`,
  kinds: (kinds) => inWords(kinds),
  seq: (seq) => `After entry ${seq}`,
  url: (url) => url,
};

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  return value ? detailsInWords(value as Detail) : '';
}

/** In an export, "no" is part of the search. Elsewhere it is the usual case. */
export function detailsInWords(detail: Detail): string {
  return Object.entries(detail)
    .flatMap(([name, value]) => {
      const text = textOf(value);
      if (UNSHOWN.has(name) || !text || (value === false && !detail.format)) return [];
      if (name === 'reason' && value === detail.matter) return [];
      return PHRASES[name]?.(text, value) ?? (value === true ? labelOf(name) : `${labelOf(name)}: ${text}`);
    })
    .join(' · ');
}
