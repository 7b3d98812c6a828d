import { dirname } from 'node:path';
import { type Inspector, refusalOf } from '../asterisk/inspector.js';
import type { ConfigLine } from '../asterisk/config-file.js';
import { currentRelease, renderPbxConfig } from '../asterisk/pbx-config.js';
import { toneFiles } from '../asterisk/tones.js';
import type { PbxSettings } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { REWRITE } from './access.js';
import { type Verdict, fault, ok, orElse, unchecked, unlessFreePbx } from './finding.js';
import type { DialplanProbe } from './probe.js';

const rewrite = (report?: DialplanProbe) =>
  report ? REWRITE.replace('/etc/asterisk', dirname(report.tonesDir)) : REWRITE;

export async function checkDialplan(
  report: DialplanProbe | undefined,
  settings: PbxSettings,
): Promise<Verdict[]> {
  if (!report) {
    return [
      fault(
        'extensions_callreel.conf is not loaded, or is from an older release',
        unlessFreePbx(
          `First ${REWRITE}. End extensions.conf with "#include extensions_callreel.conf", and run "core reload" in Asterisk.`,
        ),
      ),
    ];
  }
  const remedy = unlessFreePbx(`First ${rewrite(report)}, then "core reload" in Asterisk.`);
  const names = { pauseKeys: 'PAUSE_KEYS', resumeKeys: 'RESUME_KEYS', spoolDir: 'SPOOL_DIR' };
  const verdicts = (['pauseKeys', 'resumeKeys', 'spoolDir'] as const)
    .filter((key) => report[key] !== settings[key])
    .map((key) =>
      fault(`the loaded dialplan has ${report[key]}, but CALLREEL_${names[key]} is ${settings[key]}`, remedy),
    );
  if (report.release !== (await currentRelease()))
    verdicts.push(fault('the loaded dialplan was made by another release of callreel', remedy));
  return orElse(verdicts, 'extensions_callreel.conf is loaded, from this release and these settings');
}

export function checkTones(report: DialplanProbe): Verdict {
  const bad = Object.entries(toneFiles())
    .filter(([, sound], index) => !new RegExp(`^${sound.length}/\\d+$`).test(report.tones[index] ?? ''))
    .map(([name]) => name);
  if (bad.length === 0) return ok(`Asterisk can read the tones in ${report.tonesDir}`);
  return fault(
    `in ${report.tonesDir}, Asterisk finds missing, unreadable or changed: ${bad.join(', ')}`,
    unlessFreePbx(
      `First ${rewrite(report)}, then "chmod -R a+rX '${report.tonesDir}'". Asterisk's user must be able to enter each folder above it.`,
    ),
  );
}

/** Only the loaded dialplan knows the tones' folder. Without its report, lines that name it are not compared. */
const UNKNOWN_DIR = '/unknown-tones-folder';

/** The four files that cannot report for themselves. Values are never shown, since some are passwords. */
export async function checkIncludes(
  pbx: Inspector,
  settings: PbxSettings,
  report?: DialplanProbe,
): Promise<Verdict[]> {
  // The rules have a check of their own, and a mistake in them must not stop this one.
  const { includes } = await renderPbxConfig(
    { ...settings, rulesFile: undefined },
    report?.tonesDir ?? UNKNOWN_DIR,
  );
  const verdicts: Verdict[] = [];
  for (const { name, text } of includes) {
    const parent = name.replace('_callreel', '');
    if (parent === 'extensions.conf') continue;
    if (parent === 'musiconhold.conf' && !report) {
      verdicts.push(unchecked(`${name}: only the loaded dialplan can say where the tones are`));
      continue;
    }
    try {
      const wanted = linesOf(text).filter(({ value }) => !value.includes(UNKNOWN_DIR));
      const found = new Set<string>();
      // Section by section, so that no other user's password is fetched.
      for (const Category of new Set(wanted.map(({ section }) => section)))
        for (const line of await pbx.config(parent, { Category }))
          found.add(`${Category} ${line.name}=${line.value}`);
      const lacking = wanted.filter((line) => !found.has(`${line.section} ${line.name}=${line.value}`));
      const place = parent === 'features.conf' ? `the [applicationmap] section of ${parent}` : parent;
      const include = `End ${place} with "#include ${name}"`;
      const reload = '"core reload" in Asterisk.';
      const differing = [...new Set(lacking.map((line) => line.name))].join(', ');
      if (lacking.length === 0) verdicts.push(ok(`${parent} includes ${name}, which matches`));
      else if (lacking.length === wanted.length)
        verdicts.push(
          fault(
            `${parent} does not include a current ${name}`,
            unlessFreePbx(`${include}, ${rewrite(report)}, then ${reload}`),
          ),
        );
      else
        verdicts.push(
          fault(
            `${name} differs from this release and these settings in ${differing}`,
            unlessFreePbx(`First ${rewrite(report)}, then ${reload}`),
          ),
        );
    } catch (error) {
      const remedy = unlessFreePbx(
        `See that ${parent} and every file that it includes exist, and that Asterisk can read them.`,
      );
      // A file that is closed to us may be fine.
      verdicts.push(
        refusalOf(error) === 'broken-config' ? fault(reasonOf(error), remedy) : unchecked(reasonOf(error)),
      );
    }
  }
  return verdicts;
}

/** Enough of Asterisk's syntax for our own templates. */
function linesOf(text: string): ConfigLine[] {
  let section = 'applicationmap';
  return text.split('\n').flatMap((line) => {
    section = /^\[(.+)\]$/.exec(line)?.[1] ?? section;
    const [, name, value = ''] = /^(\w+) =>? (.*)$/.exec(line) ?? [];
    return name ? { section, name, value: value.replaceAll('\\;', ';') } : [];
  });
}
