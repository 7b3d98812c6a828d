import type { FactOf } from '../calls/model/record.js';

/** A far end that miscounts its delay makes the round trip wrap around to many hours. */
const MAX_RTT_S = 10;
/** RFC 3550 section 6.4.1: the count is 24 bits and signed, since duplicates can outnumber losses. */
const NEGATIVE_LOSS = 2 ** 23;

/**
 * Reads CHANNEL(rtcp,all) and all_jitter. `rlp`, `rxjitter` and `rtt` come from the far end's reports, and stay 0 without
 * one. `lp` and, despite its name, `txjitter` are what Asterisk measured on the packets that it received.
 */
export function parseRtcp(
  text: string,
): Pick<FactOf<'hangup'>, 'packetsIn' | 'packetsOut' | 'worstJitterMs' | 'rtcp'> {
  const pairs = [...text.matchAll(/\b([a-z]+)=(\d{1,12}(?:\.\d+)?)(?=;|$)/g)];
  const fields = Object.fromEntries(pairs.map(([, name = '', value]) => [name, Number(value)] as const));
  const { lp = 0, rlp = 0, rtt = 0, rxjitter = 0, txjitter = 0 } = fields;
  // Releases from before `rxmes` give the far end's jitter in a unit that depends on the codec.
  const jitter = Math.max(txjitter, 'rxmes' in fields ? rxjitter : 0);
  const rtcp = {
    lostIn: lp < 2 ** 31 ? lp : 0,
    lostOut: rlp < NEGATIVE_LOSS ? rlp : 0,
    jitterMs: jitter * 1000,
    rttMs: rtt > 0 && rtt < MAX_RTT_S ? rtt * 1000 : null,
  };
  return {
    packetsIn: fields.rxcount ?? null,
    packetsOut: fields.txcount ?? null,
    ...(fields.maxrxjitter !== undefined && { worstJitterMs: 1000 * Math.max(fields.maxrxjitter, txjitter) }),
    rtcp: rlp > 0 || rxjitter > 0 || rtt > 0 ? rtcp : null,
  };
}
