const [SENDER_REPORT, RECEIVER_REPORT] = [200, 201];

/** What a phone tells the PBX about the audio that it gets. */
export interface RtcpOptions {
  /** Each report is held back this long, and does not own up to it. */
  rttMs: number;
  packetsLost: number;
  jitterMs: number;
}

/** The answer to a sender report (RFC 3550 section 6.4), or undefined for any other packet. */
export function receiverReport(packet: Buffer, ssrc: number, options: RtcpOptions): Buffer | undefined {
  if (packet.length < 28 || packet[1] !== SENDER_REPORT) return undefined;
  const report = Buffer.alloc(32);
  report.set([0x81, RECEIVER_REPORT, 0, 7]);
  report.writeUInt32BE(ssrc, 4);
  packet.copy(report, 8, 4, 8);
  report.writeIntBE(options.packetsLost, 13, 3);
  report.writeUInt32BE(options.jitterMs * 8, 20);
  // The middle of the sender's NTP time, from which it works out the round trip.
  packet.copy(report, 24, 10, 14);
  return report;
}
