/**
 * The lines that the dialplan and the app write to the spool: <version|time|field|field...>.
 * Text is URI-encoded, so it holds no delimiter, and the brackets tell a whole line from a torn one.
 */
import { SIDES } from '../calls/model/channels.js';
import {
  DIRECTIONS,
  type Fact,
  HOUSEKEEPING,
  type Observation,
  PAUSE_SOURCES,
  type Step,
  type StepRequest,
  TAG,
  sourceOfStored,
  subjectOf,
} from '../calls/model/record.js';
import { numberIn, targetOf } from './dial-string.js';
import { parseRtcp } from './rtcp.js';
import { losesVoices } from '../calls/model/asterisk-version.js';

const VERSION = '1';
/** The dialplan journals this much of a Dial's targets. */
const TARGETS_LENGTH = 600;

const ROLES = ['outside', 'inside', 'third'] as const;
const STATES = ['recording', 'paused', 'stopped'] as const;
const SOURCES = [...HOUSEKEEPING, ...PAUSE_SOURCES] as const;
const REQUEST_SOURCES = ['start', ...PAUSE_SOURCES] as const;
const TO_SOURCES = ['argument', 'dialled', 'extension'] as const;
const WRITERS = ['leg', 'peer', 'app'] as const;

export function formatFact(fact: Observation): string {
  return formatLine(fact.at, [fact.kind, subjectOf(fact), ...moreFields(fact)]);
}

function moreFields(fact: Observation): string[] {
  if (fact.kind === 'call') {
    const { channel, direction, fromNumber, fromName, toNumber, role, toSource, linkedid } = fact;
    return [channel, direction, fromNumber, fromName, toNumber, role, '', toSource, '', linkedid];
  }
  if (fact.kind === 'unrecorded') {
    const { context = '', extension = '', priority = '', application = '' } = fact.line ?? {};
    return [
      fact.channel,
      fact.isExcluded ? 'excluded' : '',
      context,
      extension,
      String(priority),
      application,
    ];
  }
  if (fact.kind === 'cover') return [fact.source, fact.actor];
  if (fact.kind === 'joined') return [fact.channel, fact.sipCallId];
  if (fact.kind === 'successor') return [fact.channel];
  if (fact.kind === 'size') return [String(fact.ms)];
  if (fact.kind === 'dropped') return [fact.side];
  if (fact.kind === 'lost' && fact.seen) return ['seen'];
  return fact.kind === 'unheld' && fact.isSkipped ? ['skipped'] : [];
}

/** Each owner follows a dot, which lets the dialplan add and remove one as text. */
export function formatStep({
  at,
  state,
  source,
  actor,
  leg,
  writer,
  locked,
  owners = [],
  isRelease,
}: Step): string {
  const pause = [
    locked ? 'locked' : '',
    owners.map((owner) => `.${owner}`).join(''),
    isRelease ? 'release' : '',
  ];
  return formatLine(at, [state, source, actor, leg, writer, ...pause]);
}

/** Every whole fact in the text. Torn lines and unknown kinds are passed over. */
export function parseFacts(text: string): Fact[] {
  return parseLines(text).flatMap(({ at, fields }) =>
    [toFact(at, fields) ?? [], toDialling(at, fields)].flat(),
  );
}

/** A step file's first line is the one that won it. */
export function parseStep(text: string): Step | undefined {
  const [line] = parseLines(/^<[^<\n]*/.exec(text)?.[0] ?? '');
  if (!line) return undefined;
  const [state, stored = '', actor = '', leg = '', writer, lock, ownerList = '', release] = line.fields;
  const [source, owners] = [sourceOfStored(stored, leg), ownerList.split('.').filter(Boolean)];
  if (!isOneOf(STATES, state) || !isOneOf(SOURCES, source) || !isOneOf(WRITERS, writer)) return undefined;
  return {
    ...{ at: line.at, state, source, actor, leg, writer },
    ...(owners.length > 0 && { owners }),
    ...(lock === 'locked' && { locked: true }),
    ...(release === 'release' && { isRelease: true }),
  };
}

/** What the dialplan asks of the app. `callId` is empty on a channel that is on no call. */
export function parseRequest(text: string): { callId: string; request: StepRequest } | undefined {
  const [line] = parseLines(text);
  const [wanted, source, actor = '', callId = '', owner] = line?.fields ?? [];
  if (!line || !isOneOf(STATES, wanted) || !isOneOf(REQUEST_SOURCES, source)) return undefined;
  const ownership = owner && source !== 'dtmf' ? { owner, isRelease: wanted === 'recording' } : {};
  return { callId, request: { at: line.at, wanted, source, actor, ...ownership } };
}

function formatLine(at: number, fields: string[]): string {
  return `<${[VERSION, at, ...fields.map(encodeURIComponent)].join('|')}>\n`;
}

function parseLines(text: string): { at: number; fields: string[] }[] {
  return [...text.matchAll(/<(\d+)\|(\d{1,15})\|([^<>\n]*)>/g)].map(([, version, at, rest = '']) => {
    if (version !== VERSION) throw new Error(`spool format ${version ?? ''} is from a newer callreel`);
    return { at: Number(at), fields: rest.split('|').map(decodeText) };
  });
}

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The dialplan writes %1F for a colon. Older phones and gateways send names in Latin-1. */
export function decodeText(field: string): string {
  if (!field.includes('%')) return field;
  const latin1 = field
    .replaceAll('%1F', ':')
    .replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  try {
    return utf8.decode(Buffer.from(latin1, 'latin1'));
  } catch {
    return latin1;
  }
}

/** A call that began in a B() routine has that Dial or Queue at the end of its first line, which saves a second. */
function toDialling(at: number, [kind, leg = '', ...rest]: string[]): Fact[] {
  const [application, text = ''] = kind === 'dialling' ? rest : kind === 'call' ? rest.slice(11) : [];
  if (!text) return [];
  if (application === 'Queue') return [{ at, kind: 'queued', name: text }];
  if (application !== 'Dial') return [];
  const whole = text.split('&').slice(0, Buffer.byteLength(text) < TARGETS_LENGTH ? undefined : -1);
  return [{ at, kind: 'dialling', leg, targets: whole.flatMap((each) => targetOf(each) ?? []) }];
}

function toFact(at: number, [kind, leg = '', ...rest]: string[]): Fact | undefined {
  if (!leg) return undefined;
  switch (kind) {
    case 'call': {
      const [channel = '', direction, fromNumber = '', fromName = '', to = '', ...newer] = rest;
      const [role, version, toSource, address = '', linkedid = '', sipCallId = ''] = newer;
      if (!isOneOf(DIRECTIONS, direction)) return undefined;
      const originated = toSource !== 'argument' && decodeText(numberIn(address.replace(/^Local\//, '')));
      return {
        at,
        kind,
        leg,
        channel,
        direction,
        fromNumber,
        // chan_pjsip leaves a display name's escapes in place.
        fromName: fromName.replace(/\\(["\\])/g, '$1'),
        toNumber: originated || to,
        toSource: isOneOf(TO_SOURCES, toSource) ? toSource : 'dialled',
        role: isOneOf(ROLES, role) ? role : direction === 'inbound' ? 'outside' : 'inside',
        build: version === undefined ? null : { losesVoices: losesVoices(version) },
        linkedid,
        sipCallId,
      };
    }
    case 'dial': {
      const [channel = '', role, dialled = '', sipCallId = '', queueArguments = '', agent = ''] = rest;
      const [queue = ''] = queueArguments.split(',');
      const [number, target] = [
        decodeText(numberIn(dialled)),
        targetOf(`${channel.replace(/\/.*/s, '')}/${dialled}`),
      ];
      return isOneOf(ROLES, role)
        ? { at, kind, leg, channel, role, number, sipCallId, queue, agent, ...(target && { target }) }
        : undefined;
    }
    case 'hangup': {
      const [state, q850, response = '', unwanted, talkMs, rtcp = '', linkedid = '', peer = '', ...newer] =
        rest;
      const [replaced, hasHungUp, answerer, conferenceResult] = newer;
      return {
        at,
        kind,
        leg,
        wasUp: state === 'Up',
        q850: count(q850),
        response,
        unwanted: unwanted === '1',
        talkMs: count(talkMs),
        ...parseRtcp(rtcp),
        linkedid,
        peer,
        ...(replaced === '1' && { wasReplaced: true }),
        ...(hasHungUp === '1' && { hasHungUp: true }),
        ...(answerer && { answerer }),
        ...(conferenceResult && { wasInConference: true }),
      };
    }
    case 'unrecorded': {
      const [channel = '', excluded, context, extension = '', priority, application = ''] = rest;
      const line = context ? { context, extension, priority: Number(priority), application } : undefined;
      return { at, kind, leg, channel, isExcluded: excluded === 'excluded', line };
    }
    case 'lost':
      return { at, kind, leg, ...(rest[0] === 'seen' && { seen: true }) };
    case 'response':
      return { at, kind, channel: leg, response: rest[0] ?? '' };
    case 'successor':
      return { at, kind, leg, channel: rest[0] ?? '' };
    case 'size':
      return { at, kind, step: Number(leg), ms: count(rest[0]) ?? 0 };
    case 'dropped':
      return isOneOf(SIDES, rest[0]) ? { at, kind, step: Number(leg), side: rest[0] } : undefined;
    case 'ring':
    case 'answer':
    case 'keys':
    case 'watched':
      return { at, kind, leg };
    case 'cover': {
      const [source, actor = ''] = rest;
      return { at, kind, by: leg, source: isOneOf(PAUSE_SOURCES, source) ? source : 'dialplan', actor };
    }
    case 'uncover':
    case 'guessed':
      return { at, kind, by: leg };
    case 'joined':
      return { at, kind, leg, channel: rest[0] ?? '', sipCallId: rest[1] ?? '' };
    case 'queued':
      return { at, kind, name: leg };
    case 'held':
      return { at, kind, since: Number(leg) };
    case 'unheld':
      return { at, kind, since: Number(leg), isSkipped: rest[0] === 'skipped' };
    case 'closed':
    case 'unstarted':
    case 'long':
      return { at, kind, step: Number(leg) };
    case 'tag':
      return TAG.test(leg) ? { at, kind, tag: leg } : undefined;
    default:
      return undefined;
  }
}

const count = (text = '') => (/^\d{1,12}$/.test(text) ? Number(text) : null);

function isOneOf<Value extends string>(values: readonly Value[], text: string | undefined): text is Value {
  return values.includes(text as Value);
}
