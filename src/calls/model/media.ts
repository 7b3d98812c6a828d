import { PACKET_MS } from './intervals.js';
import type { FactOf } from './record.js';

/** How a leg's audio travelled, in the worse of its two directions. */
export interface Media {
  lossRatio: number | null;
  jitterMs: number | null;
  rttMs: number | null;
  /** From the network's figures alone, as if the codec were G.711. */
  mosEstimate: number | null;
}

export const rounded = (value: number, digits: number) => Number(value.toFixed(digits));

/** Null unless the far end sent RTCP: without it, Asterisk's counters read as a perfect call. */
export function mediaOf(hangup: FactOf<'hangup'> | undefined): Media | null {
  if (!hangup?.rtcp) return null;
  const { packetsIn, packetsOut, rtcp } = hangup;
  const { lostIn, lostOut, jitterMs, rttMs } = rtcp;
  const lossRatio =
    packetsIn && packetsOut
      ? Math.max(lostIn / (packetsIn + lostIn), Math.min(1, lostOut / packetsOut))
      : null;
  return {
    lossRatio: lossRatio === null ? null : rounded(lossRatio, 4),
    jitterMs: packetsIn ? rounded(jitterMs, 1) : null,
    rttMs: rttMs === null ? null : rounded(rttMs, 1),
    mosEstimate: lossRatio === null || rttMs === null ? null : estimateMos(lossRatio, jitterMs, rttMs),
  };
}

/** A reduced E-model (ITU-T G.107): G.711 with loss concealment, behind a buffer of twice the jitter. */
function estimateMos(lossRatio: number, jitterMs: number, rttMs: number): number {
  const delayMs = rttMs / 2 + 2 * jitterMs + PACKET_MS;
  const delayImpairment = 0.024 * delayMs + 0.11 * Math.max(0, delayMs - 177.3);
  const lossImpairment = (95 * 100 * lossRatio) / (100 * lossRatio + 25.1);
  const r = Math.max(0, 93.2 - delayImpairment - lossImpairment);
  return rounded(Math.max(1, 1 + 0.035 * r + 7e-6 * r * (r - 60) * (100 - r)), 2);
}
