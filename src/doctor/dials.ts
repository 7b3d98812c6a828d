import type { ConfigLine } from '../asterisk/config-file.js';
import type { Inspector } from '../asterisk/inspector.js';
import { applicationsIn } from '../dialplan/applications.js';
import { listVariablesOf } from '../dialplan/list-variables.js';
import { FREEPBX_FILE, isSkipStep, isSkipped } from '../dialplan/plan.js';
import { BOTH_ROUTINES, type Review, review } from '../dialplan/routines.js';
import { type Step, lineFinder } from '../dialplan/sources.js';
import { reasonOf } from '../lib/errors.js';
import { type Verdict, advice, fault, ok } from './finding.js';
import { unusedSampleDials } from './sample-ael.js';

/** A b() routine with such a step gives a leg all that it needs. The module adds the second to FreePBX's own routine. */
const RUNS_LEG = /\b(callreel-leg,s|callreel-freepbx,leg),/;

interface Dial extends Review {
  place: string;
}

/** Judges the dialplan that Asterisk has loaded. The files only give line numbers, and the marks to skip a line. */
export async function checkDials(
  pbx: Inspector,
  etcDir: string,
  written: ConfigLine[],
  onFreePbx: boolean,
): Promise<Verdict[]> {
  const { steps, switches } = await loadedDialplan(pbx);
  const lists = listVariablesOf(
    written.map(({ section, name, value }) => ({ section, text: `${name}=${value}` })),
  );
  const withLeg = new Set(steps.filter(({ text }) => RUNS_LEG.test(text)).map(({ context }) => context));
  const { lineOf, problem } = linesIn(etcDir);
  const isUnusedSample = await unusedSampleDials(pbx, steps);
  const dials: Dial[] = [];
  const samples = new Set<string>();
  let skipped = 0;
  for (const [index, step] of steps.entries()) {
    const reviews = applicationsIn(step.text).flatMap((each) => review(each, lists) ?? []);
    if (reviews.length === 0) continue;
    const line = lineOf?.(step);
    if (onFreePbx && (!line || FREEPBX_FILE.test(line.file))) continue;
    const before = step.priority === '1' ? undefined : steps[index - 1];
    if (isSkipStep(before?.text) || (line && isSkipped(line))) skipped++;
    else if (isUnusedSample(step) && reviews.some(({ lacks }) => lacks.length > 0))
      samples.add(`[${step.context}]`);
    else {
      const address = `${step.extension}@${step.context} priority ${step.priority}`;
      const place = line ? `${line.file}:${line.line} (${address})` : address;
      dials.push(...reviews.map((each) => ({ ...each, place })));
    }
  }

  const lacksLeg = ({ lacks, ownLegRoutine: own = '' }: Dial) => lacks.includes('b') && !withLeg.has(own);
  const placesOf = (test: (dial: Dial) => boolean) => [
    ...new Set(dials.filter(test).map(({ place }) => place)),
  ];
  const file = onFreePbx ? 'extensions_custom.conf' : 'extensions.conf';
  const edit = `Run "callreel dialplan ${etcDir || '/etc/asterisk'}/${file} --apply", and "dialplan reload" in Asterisk. In AEL, add ${BOTH_ROUTINES} by hand, or unload pbx_ael.so if you do not use it.`;
  const mark = `To leave a line as it is, end it with "; callreel: skip", or put NoOp(callreel: skip) before it.${problem ?? ''}`;
  const verdicts = [
    listing(
      fault,
      placesOf(lacksLeg),
      'these lack b(callreel-leg^s^1), so a call may not be recorded or paused',
      `${edit} ${mark}`,
    ),
    listing(
      advice,
      placesOf((dial) => !lacksLeg(dial) && dial.lacks.includes('B')),
      'these lack B(callreel-dial^s^1), so they record only after callreel-inbound or callreel-outbound, and store no attempt at an unreachable trunk',
      `${edit} ${mark}`,
    ),
    listing(
      advice,
      placesOf(({ lacks, doubts }) => lacks.length === 0 && doubts.some((doubt) => doubt !== 'retry')),
      "these take arguments from a variable, which may displace callreel's routines",
      `"callreel dialplan" says what to check. ${mark}`,
    ),
    listing(
      advice,
      [...samples],
      "these contexts of Asterisk's sample extensions.ael lack the routines, but dial only the sample's own targets",
      `If you use no AEL, add "noload => pbx_ael.so" to [modules] in modules.conf. Before you use them, add ${BOTH_ROUTINES} by hand.`,
    ),
    listing(
      advice,
      switches,
      'the steps behind these switches were not looked at',
      `Give each Dial and Queue there ${BOTH_ROUTINES}.`,
    ),
  ].flat();
  if (verdicts.length > 0) return verdicts;
  if (onFreePbx && problem) return [advice(`your custom contexts were not looked at.${problem}`, edit)];
  if (dials.length === 0 && !onFreePbx)
    return [advice(`no loaded Dial or Queue has the routines. Skipped: ${skipped}`, edit)];
  const which = onFreePbx ? 'in your custom files' : 'that is loaded';
  return [
    ok(`every Dial and Queue ${which} has the routines. Checked: ${dials.length}. Skipped: ${skipped}`),
  ];
}

const listing = (status: typeof fault, places: string[], what: string, remedy: string) =>
  places.length === 0 ? [] : [status(`${what}:${places.map((place) => `\n  ${place}`).join('')}`, remedy)];

async function loadedDialplan(pbx: Inspector): Promise<{ steps: Step[]; switches: string[] }> {
  const items = (await pbx.list('ShowDialPlan')).filter(({ context }) => !context?.startsWith('callreel-'));
  const steps = items.flatMap(({ context = '', extension = '', priority = '', application = '', appdata }) =>
    appdata === undefined ? [] : { context, extension, priority, text: `${application}(${appdata})` },
  );
  // A loopback switch only leads to another context.
  const switches = items.flatMap(({ context = '', switch: name }) =>
    name && !/^loopback/i.test(name) ? `${name.split('/')[0] ?? ''} in [${context}]` : [],
  );
  return { steps, switches };
}

function linesIn(etcDir: string) {
  try {
    if (!etcDir) throw new Error('Asterisk does not say where its files are');
    return { lineOf: lineFinder(etcDir) };
  } catch (error) {
    return {
      problem: ` Line numbers and comments were not read (${reasonOf(error)}). Run doctor as root to have them.`,
    };
  }
}
