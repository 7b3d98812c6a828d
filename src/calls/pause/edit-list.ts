import { SIDES } from '../model/channels.js';
import type { Interval } from '../model/intervals.js';
import { type Leg, endOf, legsOf } from '../model/legs.js';
import { type CallRecord, factsOf } from '../model/record.js';
import { FilePosition, type SegmentOnDisk } from './file-position.js';
import { type Span, pausesOf, timelineOf } from './timeline.js';
import { TIMINGS } from './timings.js';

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

/**
 * What goes into the MP3, in order. This is the second line of defence: whatever was recorded during a pause, because
 * the recorder was stopped late or not at all, is left out here.
 */
export function editList(record: CallRecord, segments: readonly SegmentOnDisk[]): Edit[] {
  const legs = legsOf(record);
  const timeline = timelineOf(record, legs);
  const pauses = pausesOf(timeline);
  const edits: Edit[] = [];
  const addPauses = (comesFirst: (pause: (typeof pauses)[number]) => boolean) => {
    for (let pause; (pause = pauses[0]) && comesFirst(pause); pauses.shift()) {
      edits.push({ kind: 'pause', durationMs: pause.to < Infinity ? pause.to - pause.from : 0 });
    }
  };
  for (const clip of segments.flatMap((segment) => clipsOf(record, legs, timeline.spans, segment))) {
    addPauses(({ step, from }) => (step > 0 && step < clip.step) || from < clip.time.from);
    edits.push(clip);
  }
  addPauses(() => true);
  return edits;
}

function clipsOf(record: CallRecord, legs: Leg[], spans: Span[], segment: SegmentOnDisk): Clip[] {
  const { step, lengthMs, writtenAt } = segment;
  const { at: startedAt = 0, leg: legId } = record.steps[step - 1] ?? {};
  const leg = legs.find(({ id }) => id === legId);
  if (leg?.dialled && leg.answeredAt === null && leg.hangup?.wasUp === false) return [];
  const stoppedAt = stoppedBy(record, step, leg) ?? startedAt + lengthMs;
  // An empty file was last written when it was made.
  const endedAt = writtenAt !== null && lengthMs > 0 ? writtenAt : stoppedAt;

  const answeredAt = Math.max(leg?.answeredAt ?? 0, startedAt);
  const beginsAtAnswer = Math.abs(endedAt - answeredAt - lengthMs) < TIMINGS.audioAfterAnswer;
  const sizes = factsOf(record, 'size').filter((size) => size.step === step);
  // Padding can make a file that began at the ringing as long as one that began at the answer.
  const isPadded = () => SIDES.every((side) => segment.paddingIn(side, { from: 0, to: lengthMs }).length > 5);
  const exclusions = exclusionsOf(spans, step, afterMasquerade(record, leg, writtenAt));
  const endsInFile = exclusions.some(({ to }) => to > startedAt && to < endedAt);
  const firstSampleAt = beginsAtAnswer && !(endsInFile && isPadded()) ? answeredAt : startedAt;
  const position = new FilePosition(segment, { from: firstSampleAt, to: endedAt }, sizes);

  const clips: Clip[] = [];
  let next = { at: startedAt, ms: 0 };
  if (leg?.dialled && answeredAt > startedAt && hasEarlyMedia(record)) {
    // A leg hears its dialler while it rings. If that turns out to carry a pause, none of the ringing may stay.
    const heardPause = spans.some(
      ({ kind, from, to }) =>
        (kind === 'call' || kind === 'routine') &&
        from < answeredAt + TIMINGS.joinAfterAnswer &&
        to > startedAt,
    );
    // Otherwise the first words matter more than the last of the ringing.
    const latestRinging = Math.min(answeredAt - firstSampleAt, lengthMs - (endedAt - answeredAt));
    const onDisk = sizes.flatMap(({ at, ms }) => (at <= answeredAt ? ms : []));
    const ms = heardPause
      ? position.after(answeredAt)
      : Math.max(0, ...onDisk, latestRinging - TIMINGS.editMargin);
    next = { at: answeredAt, ms };
  }
  const addClip = (until: number, toMs?: number) =>
    clips.push({
      kind: 'segment',
      step,
      time: { from: next.at, to: until },
      ...(next.ms > 0 && { fromMs: next.ms }),
      ...(toMs !== undefined && { toMs }),
    });

  for (const { from, to } of exclusions) {
    if (from >= endedAt || to <= next.at) continue;
    const toMs = from > next.at ? position.before(from) : 0;
    if (toMs > next.ms) addClip(from, toMs);
    if (to >= endedAt) return clips;
    next = { at: to, ms: Math.max(next.ms, position.after(to)) };
  }
  if (next.ms === 0 || next.ms < lengthMs) addClip(endedAt);
  return clips;
}

/** In a journal that names no build, a dialled leg was recorded only while it was bridged. */
const hasEarlyMedia = (record: CallRecord) => Boolean(factsOf(record, 'call')[0]?.build);

/** The times of which this step's recorder may hold audio that it should not, earliest first. */
function exclusionsOf(spans: Span[], step: number, others: Interval[]): Interval[] {
  const times = spans.flatMap((span) =>
    'step' in span ? (span.step > step ? { from: span.exposedFrom, to: span.to } : []) : span,
  );
  return [...times, ...others].filter(({ from, to }) => from < to).sort((a, b) => a.from - b.from);
}

/** A recorder that outlives its leg is on somebody else's channel, unless the same party has replaced the leg. */
function afterMasquerade(record: CallRecord, leg: Leg | undefined, writtenAt: number | null): Interval[] {
  if (!leg?.hangup || writtenAt === null) return [];
  // An ordinary hangup closes the files first, but their time may have been rounded up.
  const hasOutlived = writtenAt > leg.hangup.at + 1;
  const isSameParty = factsOf(record, 'successor').some(({ at }) => at > leg.startedAt);
  return [{ from: leg.hangup.at - (hasOutlived && !isSameParty ? TIMINGS.heldUpRtp : 0), to: Infinity }];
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
