import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { without } from '../calls/model/intervals.js';
import type { Finding, TranscriptSegment } from '../calls/model/scan.js';
import type { Redaction } from '../calls/call.js';
import type { Ready, StoredCall } from '../db/calls/rows.js';
import { spokenTextOf } from '../db/calls/spoken-words.js';
import { insertTranscript, removeTranscript, selectTranscript } from '../db/calls/transcripts.js';
import type { Db } from '../db/schema.js';
import { MASK } from '../speech/mask.js';
import { type AgeKeys, encrypterFor } from './encryption.js';
import { readyOf } from './ready.js';

/** Of text: about 18 hours of talk, and less than the most that PostgreSQL takes for a tsvector. */
export const MAX_TRANSCRIPT_BYTES = 1_000_000;
const CUT_OFF = '[the rest is too long to keep]';
/** A speech server's times are only good to about a second. */
const MARGIN_MS = 1000;

/**
 * Replaces the call's transcript, whose digits must be masked. `stored` must have been read under the call's lock, since
 * the recording may have been redacted, encrypted or deleted while it was transcribed. Resolves to whether it was kept.
 */
export async function saveTranscript(
  tx: Db,
  { call, outcome }: StoredCall,
  segments: readonly TranscriptSegment[],
): Promise<boolean> {
  if (outcome?.state !== 'ready') return false;
  const kept = redacted(withinLimit(segments), outcome.redactions ?? [], call.recording.scan?.findings);
  await write(tx, call.id, kept, outcome.recipients);
  return true;
}

/** Undefined if the recording has none. Throws the reason if there is no recording. */
export async function readTranscript(
  db: Db,
  keys: AgeKeys,
  stored: StoredCall,
): Promise<TranscriptSegment[] | undefined> {
  const { recipients } = readyOf(stored);
  const row = await selectTranscript(db, stored.call.id);
  if (!row) return undefined;
  const json = row.words === null ? await decrypt(row.body, keys, recipients) : row.body;
  return JSON.parse(json) as TranscriptSegment[];
}

/** Gives the transcript the redactions and the keys of the MP3 that replaces `stored`'s. Resolves to whether there is one. */
export async function reviseTranscript(tx: Db, keys: AgeKeys, stored: StoredCall, next: Ready) {
  const { id, recording } = stored.call;
  const segments = await readTranscript(tx, keys, stored);
  if (!segments) return false;
  const added = next.redactions?.slice(recording.redactions.length) ?? [];
  await write(tx, id, redacted(segments, added, recording.scan?.findings), next.recipients);
  return true;
}

/** Too long a transcript is no error, which would lose the findings that are stored with it. */
function withinLimit(segments: readonly TranscriptSegment[]): readonly TranscriptSegment[] {
  let bytes = 0;
  const end = segments.findIndex(({ text }) => (bytes += Buffer.byteLength(text)) > MAX_TRANSCRIPT_BYTES);
  const first = segments[end];
  return first ? [...segments.slice(0, end), { ...first, text: CUT_OFF }] : segments;
}

/** Where only findings were silenced, a masked segment stays: its secret is gone, and its other words show what happened. */
function redacted(segments: readonly TranscriptSegment[], redactions: Redaction[], findings: Finding[] = []) {
  const intervalOf = ({ fromMs, toMs }: Redaction | Finding) => ({ from: fromMs, to: toMs });
  const ofOtherWords = redactions.filter(
    (each) => without([intervalOf(each)], findings.map(intervalOf)).length > 0,
  );
  return segments.filter((segment) =>
    (segment.text.includes(MASK) ? ofOtherWords : redactions).every(
      ({ fromMs, toMs }) => segment.toMs <= fromMs - MARGIN_MS || segment.fromMs >= toMs + MARGIN_MS,
    ),
  );
}

async function write(tx: Db, id: string, segments: TranscriptSegment[], recipients: string[]) {
  const json = JSON.stringify(segments.map(({ side, fromMs, toMs, text }) => ({ side, fromMs, toMs, text })));
  const row =
    recipients.length > 0
      ? { words: null, body: await encrypt(json, recipients) }
      : { words: spokenTextOf(segments), body: json };
  await removeTranscript(tx, id);
  await insertTranscript(tx, id, row);
}

async function encrypt(text: string, recipients: string[]): Promise<string> {
  const encrypter = await encrypterFor(recipients);
  return (await buffer(await encrypter(Readable.from(Buffer.from(text))))).toString('base64');
}

async function decrypt(base64: string, keys: AgeKeys, recipients: string[]): Promise<string> {
  const file = Buffer.from(base64, 'base64');
  const payload = await keys.unlock(file, file.length, recipients);
  const whole = { start: 0, end: payload.plainSize - 1 };
  const encrypted = Readable.from(file.subarray(payload.encryptedRange(whole).start));
  return (await buffer(payload.decrypt(encrypted, whole))).toString();
}
