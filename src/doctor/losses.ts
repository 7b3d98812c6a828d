import type { ConfigLine } from '../asterisk/config-file.js';
import type { Inspector } from '../asterisk/inspector.js';
import { losesVoices, versionNumber } from '../calls/model/asterisk-version.js';
import { type Verdict, advice, orElse } from './finding.js';

const EXAMPLES = 5;

/** Each attaches an audiohook when it is set, and `(?<!\$\{)` leaves out a mere reading. MUTEAUDIO attaches none. */
const AUDIOHOOK =
  /(?<!\$\{)\b(VOLUME|TALK_DETECT(?!\(remove\))|TONE_DETECT|DENOISE|AGC|PITCH_SHIFT|SCRAMBLE|JACK_HOOK)\(|\$\{(PERIODIC_HOOK)\(/;
const JITTER_BUFFER = /\b(JITTERBUFFER)\((?!disabled\))/i;
const HANDLER_REMOVAL = /\bCHANNEL\((hangup_handler_(?:wipe|pop))\)/i;

interface Line {
  place: string;
  text: string;
}

/** Lines that make a recording lose audio or facts. This is only advice, since no recorded call may ever run them. */
export async function checkLosses(pbx: Inspector, dialplan: ConfigLine[]): Promise<Verdict[]> {
  const version = (await pbx.get('VERSION()')) ?? '';
  const steps = stepsOf(dialplan);
  const verdicts: Verdict[] = [];
  if (losesVoices(version)) {
    const build = `Debian's Asterisk ${Math.floor(versionNumber(version) / 10_000)}`;
    const lines = [...steps, ...(await endpointVariables(pbx))];
    const remedy = 'Remove those lines, or use another build of Asterisk.';
    verdicts.push(
      ...adviceOn(lines, AUDIOHOOK, `${build} can drop one voice from a recording`, remedy),
      ...adviceOn(lines, JITTER_BUFFER, `${build} can drop a second of a voice from a recording`, remedy),
    );
  }
  verdicts.push(
    ...adviceOn(
      steps,
      HANDLER_REMOVAL,
      "a call can lose callreel's hangup handler, and with it its SIP code,",
      "Remove those lines, or see that they run before callreel's routines.",
    ),
  );
  return orElse(verdicts, 'no line of the dialplan is known to make a recording lose audio or facts');
}

function adviceOn(lines: Line[], pattern: RegExp, harm: string, remedy: string): Verdict[] {
  const found = lines.filter(({ text }) => pattern.test(text));
  if (found.length === 0) return [];
  const names = new Set(found.map(({ text }) => pattern.exec(text)?.slice(1).join('')));
  const examples = found.slice(0, EXAMPLES).map(({ place, text }) => `${place} has ${text}`);
  if (found.length > EXAMPLES) examples.push(`and ${found.length - EXAMPLES} more`);
  return [
    advice(`${harm} when your dialplan uses ${[...names].join(' or ')}: ${examples.join('; ')}`, remedy),
  ];
}

/** A `same` line belongs to the extension of the line before it. */
function stepsOf(dialplan: ConfigLine[]): Line[] {
  let extension = '';
  return dialplan.flatMap(({ section, name, value }) => {
    if (!/^(exten|same)$/i.test(name)) return [];
    const fields = value.split(',');
    if (/^exten$/i.test(name)) extension = fields.shift()?.trim() ?? '';
    return { place: `${extension} in [${section}]`, text: fields.slice(1).join(',').trim() };
  });
}

async function endpointVariables(pbx: Inspector): Promise<Line[]> {
  // The filter keeps passwords out of the reply. A file that cannot be read is reported by the check of PJSIP.
  const lines = await pbx.config('pjsip.conf', { Filter: 'type=^endpoint$,set_var=.' }).catch(() => []);
  return lines
    .filter(({ name }) => name === 'set_var')
    .map(({ section, value }) => ({ place: `the PJSIP endpoint ${section}`, text: `set_var=${value}` }));
}
