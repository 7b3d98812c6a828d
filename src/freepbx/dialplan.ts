import { z } from 'zod';
import { argumentsOf } from '../dialplan/arguments.js';

/** One priority, as FreePBX holds it before it writes extensions_additional.conf. A `cmd` of false writes nothing. */
const step = z.looseObject({
  basetag: z.unknown(),
  tag: z.unknown(),
  addpri: z.unknown(),
  cmd: z.string().or(z.literal(false)),
});

/** The steps of one extension. FreePBX has a space on each side of its name. */
export const extensions = z.array(z.object({ context: z.string(), exten: z.string(), steps: z.array(step) }));

type Step = z.output<typeof step>;
export type Extension = z.output<typeof extensions>[number];

const OURS = 'callreel-freepbx';
const HEADERS = 'func-apply-sipheaders';
const RECORDER = /\b((Stop)?(Mix)?Monitor\(|CONFBRIDGE\(bridge,record_conference\)=yes)/i;

/** The steps that callreel takes over, by their label or as the first of their extension. All must be there. */
const HOOKS: { context: string; exten: string; label?: string; before?: string; instead?: string }[] = [
  { context: 'sub-record-check', exten: 'recordcheck', label: 'startrec', instead: `Goto(${OURS},start,1)` },
  { context: 'sub-record-check', exten: 'recordcheck', label: 'stoprec', instead: `Goto(${OURS},stop,1)` },
  { context: 'sub-record-check', exten: 'recconf', instead: `Goto(${OURS},conference,1)` },
  { context: 'sub-record-check', exten: 's', before: `Gosub(${OURS},check,1(\${ARG1},\${ARG2}))` },
  // Asterisk runs only the last b() of a Dial, and that is FreePBX's. Its argument is the trunk, if there is one.
  { context: HEADERS, exten: 's', before: `Gosub(${OURS},leg,1(\${ARG1}))` },
];

/** Hands FreePBX's recording over to callreel. Returns the extensions that have changed, and one with `include` in it. */
export function rewriteDialplan(dialplan: Extension[], include?: string): Extension[] {
  const rewritten = dialplan.map((each) => ({ ...each, steps: each.steps.flatMap(rewriteStep) }));
  for (const { context, exten, label, before, instead } of HOOKS) {
    const { steps = [] } =
      rewritten.find((each) => each.context === context && each.exten.trim() === exten) ?? {};
    const index = steps.findIndex(({ tag }) => !label || tag === label);
    const found = steps[index];
    if (!found)
      throw new Error(`this FreePBX has no step ${context},${exten},${label ?? 1}, which callreel needs`);
    steps.splice(
      index,
      1,
      ...(before ? precede(found, before) : [{ ...found, cmd: instead ?? false } as const]),
    );
  }
  const changed = rewritten.filter(
    ({ steps }, index) => JSON.stringify(steps) !== JSON.stringify(dialplan[index]?.steps),
  );
  // FreePBX has no way to write an include line, but writes a step's text as it is. This context comes last.
  const including = { basetag: '1', tag: '', addpri: false, cmd: `NoOp()\n${include}` };
  return include ? [...changed, { context: 'callreel-include', exten: ' s ', steps: [including] }] : changed;
}

/** The new step takes the old one's label and priority, so that a Goto reaches it. */
const precede = (old: Step, cmd: string): Step[] => [
  { ...old, cmd },
  { basetag: 'n', tag: '', addpri: false, cmd: old.cmd },
];

function rewriteStep(old: Step): Step[] {
  const cmd = old.cmd || '';
  // FreePBX's recorder would run through a pause, even one on an internal call to which a customer is later transferred.
  if (RECORDER.test(cmd)) return [{ ...old, cmd: 'NoOp(callreel records in the place of FreePBX)' }];
  if (cmd.includes('/one_touch_record.php'))
    return [{ ...old, cmd: 'Set(ONETOUCH_REC_SCRIPT_STATUS=DENIED)' }];
  if (/^ParkedCall\(/i.test(cmd)) return precede(old, 'Gosub(callreel-keys,s,1)');
  return [{ ...old, cmd: old.cmd && withRoutines(cmd) }];
}

/** Ours go first among the options, so that they never displace a routine that a variable brings. */
function withRoutines(cmd: string): string {
  const [, application, list = ''] = /^(Dial|Queue)\((.*)\)$/is.exec(cmd) ?? [];
  if (!application) return cmd;
  const [args, place] = [argumentsOf(list), /dial/i.test(application) ? 2 : 1];
  const [dial, theirs] = [`B(${OURS}^dial^1)`, `b(${HEADERS}^`];
  // FreePBX's own routine is among the options, also where a variable stands for all that comes before it.
  if (list.includes(theirs) && !args[place]?.includes(theirs)) return cmd.replace(theirs, dial + theirs);
  // One variable alone may stand for all the arguments.
  if (args.length === 1 && /^\$\{.*\}$/.test(list)) return cmd;
  const leg = `b(${OURS}^leg^1${list.includes('DIAL_TRUNK_OPTIONS') ? '(trunk)' : ''})`;
  args[place] = dial + (list.includes(theirs) ? '' : leg) + (args[place] ?? '');
  return `${application}(${args.join(',')})`;
}
