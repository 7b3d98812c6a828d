import type { Inspector } from '../asterisk/inspector.js';
import type { ConfigLine } from '../asterisk/config-file.js';
import type { KeySettings } from '../calls/pause/key-codes.js';
import { applicationsIn, stepOf } from '../dialplan/applications.js';
import { optionLettersOf } from '../dialplan/routines.js';
import { type Verdict, advice, fault, notedIn, orElse, unlessFreePbx } from './finding.js';
import { hasFreePbxDialplan } from './freepbx.js';

/** Each built-in feature, and the option of Dial and Queue that turns it on, in either case. */
const BUILT_IN = {
  blindxfer: 't',
  atxfer: 't',
  disconnect: 'h',
  parkcall: 'k',
  automixmon: 'x',
  automon: 'w',
};
const DEFAULTS: Record<string, string> = { blindxfer: '#', disconnect: '*' };
/** From Asterisk 21, asking for automon logs a warning. */
const FIRST_WITHOUT_AUTOMON = 210_000;

export interface BuiltIn {
  name: string;
  code: string;
  option: string;
  /** A context that dials with the option. */
  usedIn?: string;
}

/** The built-in features that have a code, as Asterisk has loaded them. */
export async function builtIns(pbx: Inspector, dialplan: ConfigLine[]): Promise<BuiltIn[]> {
  const dials = dialplan.map((line) => ({ section: line.section, options: optionsOf(line) }));
  const features: BuiltIn[] = [];
  for (const [name, option] of Object.entries(BUILT_IN)) {
    if (name === 'automon' && pbx.version >= FIRST_WITHOUT_AUTOMON) continue;
    const code = await pbx.get(`FEATUREMAP(${name})`);
    const usedIn = dials.find(({ options }) => options.includes(option))?.section;
    if (code) features.push({ name, code, option, usedIn });
  }
  return features;
}

function optionsOf({ name, value }: ConfigLine): string {
  const line = `${name}=${value}`;
  const step = stepOf(line);
  return step ? applicationsIn(line.slice(step.at)).map(optionLettersOf).join('').toLowerCase() : '';
}

export async function checkClashes(
  pbx: Inspector,
  settings: KeySettings,
  dialplan: ConfigLine[],
): Promise<Verdict[]> {
  const ours = [...new Set([settings.pauseKeys, settings.resumeKeys])];
  // Asterisk acts on the shorter of two codes that begin alike, and serve finds ours anywhere in a longer one.
  const clashOf = (code: string) =>
    ours.filter((keys) => keys.startsWith(code) || code.includes(keys)).join(' and ');
  const remedy = (name: string, section: string) =>
    unlessFreePbx(
      `Give ${name} another code in [${section}] of features.conf and run "module reload features" in Asterisk, or choose other CALLREEL_PAUSE_KEYS and CALLREEL_RESUME_KEYS.`,
    );

  const verdicts: Verdict[] = [];
  for (const { name, code, option, usedIn } of await builtIns(pbx, dialplan)) {
    if (!clashOf(code) && ours.some((keys) => keys[0] === code[0])) {
      const delay = `${name} (${code}) begins as our keys do, which delays a pause behind a Local channel on a call with option ${option}`;
      // Every FreePBX queue has Local members and that option.
      const status = hasFreePbxDialplan(dialplan) ? fault : advice;
      verdicts.push(status(delay, remedy(name, 'featuremap')));
    }
    if (!clashOf(code)) continue;
    const clash = `${name} (${code}) clashes with ${clashOf(code)} on a call with option ${option} or ${option.toUpperCase()}`;
    // A default that nobody chose does no harm until a call turns it on.
    verdicts.push(
      usedIn === undefined && DEFAULTS[name] === code
        ? advice(
            `${clash}. extensions.conf shows none, but one in a variable would not show`,
            remedy(name, 'featuremap'),
          )
        : fault(usedIn ? `${clash}, as in [${usedIn}]` : clash, remedy(name, 'featuremap')),
    );
  }
  // Any other section is the applicationmap or a feature group, and both put the code first.
  for (const { section, name, value } of await pbx.config('features.conf').catch(notedIn(verdicts))) {
    const code = value.split(',')[0]?.trim().toUpperCase();
    if (['general', 'featuremap'].includes(section) || name.startsWith('callreel_') || !code) continue;
    if (clashOf(code))
      verdicts.push(fault(`${name} (${code}) clashes with ${clashOf(code)}`, remedy(name, section)));
  }
  return orElse(verdicts, `no other feature code clashes with ${ours.join(' or ')}`);
}
