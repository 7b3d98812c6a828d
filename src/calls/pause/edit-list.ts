import { type Leg, endOf, legsOf } from '../model/legs.js';
import { type CallRecord, factsOf } from '../model/record.js';
import { type Interval, coversOf, pausesOf } from './timeline.js';
import { skippedHolds } from '../model/holds.js';

/** A segment as it lies in the spool. */
export interface SegmentOnDisk {
  step: number;
  /** Of its shorter side. */
  lengthMs: number;
  /** When the last of it was written. Null if the files' times are not Asterisk's, as in a copy of the spool. */
  writtenAt: number | null;
}

/** A part of a segment that goes into the MP3, and the time for which its recorder ran. */
export interface Clip {
  kind: 'segment';
  step: number;
  time: Interval;
  /** Its place in the segment's files, if it is not the whole of them. */
  fromMs?: number;
  toMs?: number;
}

export type Edit = Clip | { kind: 'pause'; durationMs: number };

/** Two packets, for the coarseness of file times and for what Asterisk held in its buffers. */
const MARGIN_MS = 40;
/** Audio begins to flow within this long of an answer. */
const ANSWER_MS = 200;
/** The feature hook does not know when the key was released. On a busy PBX it may run this much later. */
const HOOK_MS = 100;

/**
 * What goes into the MP3, in order. This is the second line of defence: whatever was recorded during a pause, because
 * the recorder was stopped late or not at all, is left out here.
 */
export function editList(record: CallRecord, segments: readonly SegmentOnDisk[]): Edit[] {
  const legs = legsOf(record);
  const pauses = pausesOf(record);
  const edits: Edit[] = [];
  const addPauses = (comesFirst: (pause: (typeof pauses)[number]) => boolean) => {
    for (let pause; (pause = pauses[0]) && comesFirst(pause); pauses.shift()) {
      edits.push({ kind: 'pause', durationMs: pause.durationMs });
    }
  };
  for (const clip of segments.flatMap((segment) => clipsOf(record, legs, segment))) {
    addPauses(({ step, startedAt }) => (step > 0 && step < clip.step) || startedAt < clip.time.from);
    edits.push(clip);
  }
  addPauses(() => true);
  return edits;
}

function clipsOf(record: CallRecord, legs: Leg[], segment: SegmentOnDisk): Clip[] {
  const { step, lengthMs, writtenAt } = segment;
  const { at: startedAt = 0, leg: legId } = record.steps[step - 1] ?? {};
  const leg = legs.find(({ id }) => id === legId);
  if (leg?.dialled && leg.answeredAt === null && leg.hangup?.wasUp === false) return [];
  const stoppedAt = stoppedBy(record, step, leg) ?? startedAt + lengthMs;
  // An empty file was last written when it was made.
  const endedAt = writtenAt !== null && lengthMs > 0 ? writtenAt : stoppedAt;

  // Asterisk writes nothing while neither side sends audio, so a moment lies somewhere between these two places.
  const answeredAt = Math.max(leg?.answeredAt ?? 0, startedAt);
  const beginsAtAnswer = Math.abs(endedAt - answeredAt - lengthMs) < ANSWER_MS;
  const placesOf = (at: number) => [
    at - (beginsAtAnswer ? answeredAt : startedAt),
    lengthMs - (endedAt - at),
  ];
  const clips: Clip[] = [];
  let next = { at: startedAt, ms: 0 };
  if (leg?.dialled && leg.answeredAt !== null && leg.answeredAt > startedAt && hasEarlyMedia(record)) {
    // A leg hears its dialler while it rings. If that turns out to carry a paused call, no margin of the ringing may stay.
    const hearsPause = coversOf(record).some(({ from, to }) => from < endedAt && to > startedAt);
    const [earliest, latest] = [Math.min(...placesOf(leg.answeredAt)), Math.max(...placesOf(leg.answeredAt))];
    next = { at: leg.answeredAt, ms: Math.max(0, hearsPause ? latest + MARGIN_MS : earliest - MARGIN_MS) };
  }
  const addClip = (until: number, toMs?: number) =>
    clips.push({
      kind: 'segment',
      step,
      time: { from: next.at, to: until },
      ...(next.ms > 0 && { fromMs: next.ms }),
      ...(toMs !== undefined && { toMs }),
    });

  for (const { from, to } of exclusionsOf(record, step, writtenAt === null ? undefined : leg)) {
    if (from >= endedAt || to <= next.at) continue;
    // If the pause lasts to the end, what was written during it is the end of the file, whatever gaps came before.
    const toMs = (to >= endedAt ? lengthMs - (endedAt - from) : Math.min(...placesOf(from))) - MARGIN_MS;
    if (from > next.at && toMs > next.ms) addClip(from, toMs);
    if (to >= endedAt) return clips;
    next = { at: to, ms: Math.max(next.ms, Math.max(...placesOf(to)) + MARGIN_MS) };
  }
  if (next.ms === 0 || next.ms < lengthMs) addClip(endedAt);
  return clips;
}

/** Older include files recorded a dialled leg only while it was bridged. */
const hasEarlyMedia = (record: CallRecord) => Boolean(factsOf(record, 'call')[0]?.build);

/** The times of which this step's recorder may hold audio that it should not, earliest first. */
function exclusionsOf(record: CallRecord, step: number, leg: Leg | undefined): Interval[] {
  const later = record.steps.slice(step);
  // The dialplan on the recorded leg stops the recorder before it confirms a pause.
  const pauses = later.flatMap(({ at, state, source, writer }, index) => {
    const resume = later.slice(index).find((each) => each.state === 'recording');
    const isByHook = source === 'dtmf' && writer !== 'app';
    if (state === 'recording' || (writer === 'leg' && !isByHook)) return [];
    return { from: isByHook ? at - HOOK_MS : at, to: resume?.at ?? Infinity };
  });
  // After a masquerade, a recorder outlives its leg on somebody else's channel.
  const afterHangup = leg?.hangup ? [{ from: leg.hangup.at, to: Infinity }] : [];
  return [...pauses, ...coversOf(record), ...skippedHolds(record), ...afterHangup]
    .filter(({ from, to }) => from < to)
    .sort((a, b) => a.from - b.from);
}

/** The first moment at which the journal shows that this step's recorder had stopped. */
function stoppedBy(record: CallRecord, step: number, leg: Leg | undefined): number | undefined {
  const moments = [
    ...record.steps
      .slice(step)
      .filter((later) => later.leg === (leg?.id ?? later.leg) && later.leg !== '')
      .map(({ at }) => at),
    ...factsOf(record, 'closed')
      .filter((closed) => closed.step > step)
      .map(({ at }) => at),
    leg?.endedAt ?? endOf(record) ?? Infinity,
  ];
  const first = Math.min(...moments);
  return first === Infinity ? undefined : first;
}
