import type { Inspector } from '../asterisk/inspector.js';
import type { Step } from '../dialplan/sources.js';

const TO_DEMO_SERVER = /^Dial\(IAX2\/[^@]+@(misery\.digium\.com|iaxtel\.com)\/[^,&]*\)$/;
const TO_TRUNK = 'Dial(${OUTBOUND-TRUNK}/${EXTEN:${OUTBOUND-TRUNKMSD}})';
/** The sample's OUTBOUND-TRUNK, whose quotes AEL keeps. No Asterisk that callreel supports has this driver. */
const NO_TRUNK = '"Zap/g2"';
const MACRO = 'ael-std-exten-ael';

/**
 * Debian loads Asterisk's sample extensions.ael. Gives a test for those of its Dials that still lead where the sample
 * leaves them. A Dial no longer passes once the site has given it a trunk or a caller of its own.
 */
export async function unusedSampleDials(pbx: Inspector, steps: Step[]): Promise<(step: Step) => boolean> {
  const hasTrunk =
    (await pbx.get('OUTBOUND-TRUNK')) !== NO_TRUNK ||
    steps.some(({ text }) => /OUTBOUND-TRUNK\)?\s*=/.test(text));
  const hasCaller = steps.some(
    ({ context, text }) =>
      context !== MACRO && text.includes(MACRO) && !(context === 'ael-demo' && text.includes('"IAX2"')),
  );
  return ({ context, text }) =>
    context.startsWith('ael-') &&
    (TO_DEMO_SERVER.test(text) || (text === TO_TRUNK && !hasTrunk) || (context === MACRO && !hasCaller));
}
