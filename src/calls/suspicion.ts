import { endOf, legsOf } from './legs.js';
import type { CallRecord } from './record.js';
import { pausesOf } from './timeline.js';

interface SideLevels {
  digitalSilenceMs: number;
  longestDigitalSilenceMs: number;
}

/** A merged piece of the recording. Pauses have no sides. */
export interface MeasuredPiece {
  durationMs: number;
  left?: SideLevels;
  right?: SideLevels;
}

const PACKET_MS = 20;
const NOTICEABLE_MS = 1000;

/**
 * Why a voice may be missing: no leg was recorded, a cut stopped one recorder and never started the next, or RTP
 * flowed while its side holds digital silence. `unrecorded` are the recording steps that left no audio.
 */
export function suspicion(
  record: CallRecord,
  pieces: readonly MeasuredPiece[],
  unrecorded: readonly number[] = [],
): string | null {
  const legs = legsOf(record);
  const hangups = legs.flatMap((leg) => (leg.role === 'outside' && leg.hangup) || []);
  const talkMs = legs[0]?.hangup?.talkMs ?? 0;
  if (talkMs >= NOTICEABLE_MS && !hangups.some((hangup) => hangup.wasUp)) {
    return 'the call was answered on a leg that did not run callreel-leg, so nothing recorded it';
  }

  const pausedMs = sum(pausesOf(record).map((pause) => pause.durationMs));
  const sides = [
    { party: 'outside', side: 'left', packets: sum(hangups.map((hangup) => hangup.packetsIn ?? 0)) },
    { party: 'inside', side: 'right', packets: sum(hangups.map((hangup) => hangup.packetsOut ?? 0)) },
  ] as const;

  const findings = sides.flatMap(({ party, side, packets }) => {
    const segments = pieces.flatMap(({ durationMs, [side]: levels }) =>
      levels ? { durationMs, ...levels } : [],
    );
    const recordedMs = sum(segments.map((segment) => segment.durationMs));
    const audibleMs = recordedMs - sum(segments.map((segment) => segment.digitalSilenceMs));
    const lostMs = Math.min(packets * PACKET_MS - pausedMs, recordedMs) - audibleMs;
    const hasLongSilence = segments.some((segment) => segment.longestDigitalSilenceMs >= NOTICEABLE_MS);
    return hasLongSilence && lostMs >= NOTICEABLE_MS
      ? `the ${party} party sent RTP, but ${Math.round(lostMs / 1000)} s of it is digital silence`
      : [];
  });
  const uncutMs = sum(unrecorded.map((number) => cutLengthMs(record, number)));
  if (uncutMs >= NOTICEABLE_MS) {
    findings.push(`a new segment was not started, so up to ${Math.round(uncutMs / 1000)} s may be missing`);
  }
  return findings.join('; ') || null;
}

/** How long a step lasted, if it was a cut. */
function cutLengthMs(record: CallRecord, number: number): number {
  const [step, next] = record.steps.slice(number - 1);
  return step?.source === 'cut' ? (next?.at ?? endOf(legsOf(record)) ?? step.at) - step.at : 0;
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
