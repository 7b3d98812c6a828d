// Flows that are written out, since any change to the generator gives each seed another flow.

/** Each of these has found a fault on that Asterisk. */
export const REGRESSIONS: Record<number, string[]> = {
  22: [
    'callback > stall serve > attended transfer by REFER to payment line with IN > wake serve > guest joins',
    'kill serve > inbound > new SSRC by customer > restart serve > new SSRC by customer > guest joins > pause by MixMonitorMute',
    'click-to-call, Local/n without LEG > kill serve > pause by keys > attended transfer by REFER to payment line with IN > restart serve > spy joins',
    'inbound > kill serve > pause by keys > blind transfer by feature code to agent with no routine > attended transfer by feature code to agent with LEG > semi-attended transfer by REFER to outside party > redirect to payment line with IN > attended transfer by REFER to outside party',
    'callback > guest joins > pause by API > spy joins > spy leaves > resume by API > guest leaves',
    'kill serve > outbound, through Local/n > blind transfer by REFER to agent with LEG > pause by keys > attended transfer by REFER to payment line behind Local',
    'queue, Local/n member > blind transfer by feature code to payment line behind Local > kill serve > pause by keys > attended transfer by feature code to payment line with IN > redirect to payment line behind Local > park',
    'callback > kill serve > attended transfer by REFER to payment line behind Local > pause by keys > restart serve > blind transfer by feature code to payment line with IN > attended transfer by feature code to payment line > hold',
    'outbound, through Local/n > kill serve > blind transfer by REFER to outside party > talk > restart serve > pause by API > resume by API',
    'kill serve > call file, agent first > blind transfer by feature code to agent with IN and LEG > pause by keys > hold > unhold > resume by keys',
    'kill serve > queue, Local/n member > pause by keys > redirect to payment line with IN > park > attended transfer by REFER to agent with no routine > attended transfer by feature code to payment line with IN > hold',
    'dialler, Local > pause by keys > kill serve > attended transfer by REFER to outside party > talk > talk > talk > talk',
    'call file, agent first > kill serve > redirect to outside party > talk > redirect to payment line behind Local > pause by keys > restart serve > resume by keys',
    'kill serve > callback > pause by keys > attended transfer by feature code to payment line behind Local > hold > unhold > resume by keys',
    'call file, customer first > pause by API > attended transfer by feature code to agent with IN and LEG > park',
    'edited dialplan > queue, Local/n member > pause by keys > attended transfer by REFER to outside party > stray keys by outsider',
    'edited dialplan > kill serve > queue, Local/n member > pause by keys > attended transfer by feature code to outside party > stray keys by outsider',
    'edited dialplan > kill serve > callback > pickup > stop and start again',
    'agent off hook > 100 ms bunched RTP > spy joins > pause by API > next customer',
    'kill serve > outbound, through Local/n > pause by keys > semi-attended transfer by REFER to outside party',
  ],
  16: [
    'edited dialplan > dialler, Local > pause by keys > stall serve > semi-attended transfer by REFER to outside party > talk > wake serve',
    'edited dialplan > kill serve > dialler, Local > attended transfer by REFER to outside party > stray keys by outsider',
    'call file, agent first > kill serve > pause by keys > attended transfer by REFER to agent with no routine > attended transfer by feature code to payment line with IN > blind transfer by feature code to payment line with IN > semi-attended transfer by REFER to agent with no routine > park',
    'call file, customer first > pause by keys > kill serve > semi-attended transfer by REFER to outside party > talk > talk',
    'agent off hook > semi-attended transfer by REFER to outside party > pause by API > talk > redirect to payment line behind Local > resume by keys > pause by API',
    'click-to-call, Local without LEG > semi-attended transfer by REFER to agent with no routine > pause by keys > blind transfer by REFER to payment line behind Local > blind transfer by feature code to outside party > resume by API > redirect to outside party',
  ],
};

/** One for each move that a few seeds may well miss. */
export const SHORT_FLOWS = [
  'inbound > uneven RTP > pause by keys > resume by keys',
  'kill serve > inbound > 100 ms bunched RTP > pause by keys > attended transfer by REFER to outside party > talk',
  'inbound > 200 ms bunched RTP',
  'inbound > new SSRC by customer',
  'inbound > audiohook by VOLUME > blind transfer by REFER to agent with LEG',
  'inbound > Replaces by customer > pause by API > Replaces by customer > resume by keys',
  'outbound > pause by keys > Replaces by agent > resume by API',
  'inbound, picked up > pause by INFO keys > pickup > resume by INFO keys',
  'inbound > three-way to agent with LEG > pause by keys > three-way left by first agent > resume by keys',
  'inbound > failed transfer by feature code to busy line > failed transfer by REFER to unknown number',
  'inbound > pause by API > resume by API > stop and start again > pause by API > resume by API',
  'inbound > stall serve > pause by keys > resume by keys > pause by keys > wake serve > resume by keys',
  'inbound > pause by API > stall Asterisk > resume by API',
  'edited dialplan > kill serve > queue, Local member with LEG > pause by keys > stray keys by customer > resume by keys',
  'edited dialplan > kill serve > outbound, through Local > stray keys by customer > pause by keys > resume by keys',
  'edited dialplan > queue, direct member > kill serve > attended transfer by REFER to agent with IN and LEG > pause by keys > resume by keys',
];
