import type { Inspector } from '../asterisk/inspector.js';
import { compileRules } from '../asterisk/rules-dialplan.js';
import { reasonOf } from '../lib/errors.js';
import { readRules } from '../settings/rules-file.js';
import { REWRITE } from './access.js';
import { type Verdict, advice, fault, ok, unlessFreePbx } from './finding.js';
import { isLoaded, loadRemedy } from './modules.js';

const BEEP_MODULES = ['app_originate', 'app_chanspy'];

/** The rules are in three places: their file, the loaded dialplan, and the include file that a reload reads. */
export async function checkRules(pbx: Inspector, file: string | undefined): Promise<Verdict> {
  let rules;
  try {
    rules = file ? readRules(file) : [];
  } catch (error) {
    return fault(reasonOf(error), 'Correct the file. Until then, the last good rules stay in force.');
  }
  for (const name of rules.some(({ beepSeconds }) => beepSeconds) ? BEEP_MODULES : [])
    if (!(await isLoaded(pbx, name)))
      return fault(`a rule's beep cannot play without ${name}.so`, loadRemedy(name));
  const { digest } = compileRules(rules);
  const wanted = file ? `those in ${file}` : 'the settings, which name no rules file';
  const rewrite = unlessFreePbx(`First ${REWRITE}, then "dialplan reload" in Asterisk.`);
  if ((await pbx.get('CALLREEL_RULES')) !== digest)
    return fault(`the PBX applies other rules than ${wanted}`, rewrite);
  if ((await pbx.get('CALLREEL_INCLUDED_RULES')) !== digest)
    return advice(
      'extensions_callreel.conf has older rules, which a reload or a restart of Asterisk brings back while serve is down',
      rewrite,
    );
  return ok(file ? `the PBX applies the ${rules.length} in ${file}` : 'there are none');
}
