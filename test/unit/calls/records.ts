import { parseFacts, parseStep } from '../../../src/spool/journal.js';

/** A call's record, from lines as the spool has them but for their brackets and version. */
export const record = (facts: string[], steps: string[] = []) => ({
  id: 'id',
  facts: parseFacts(facts.map((fact) => `<1|${fact}>`).join('\n')),
  steps: steps.map((step) => parseStep(`<1|${step}>`)),
});

export const DEBIAN_22 = '22.10.1%2Bdfsg';

/** First lines as the oldest released journals have them. Today's have more fields. */
export const OUTBOUND = '0|call|1.8|PJSIP%2Fagent-00000001|outbound|100|Agent|200';
export const INBOUND = '0|call|1.8|PJSIP%2Fcarrier-00000001|inbound|100|Caller|200';

export const START = '0|recording|start||1.8|leg';
