import type { ConfigLine } from '../asterisk/config-file.js';
import type { Inspector } from '../asterisk/inspector.js';
import { USE_THE_MODULE } from '../freepbx/site.js';
import { type Remedy, type Verdict, fault, ok, orElse } from './finding.js';
import { reportOf } from './probe.js';

const EXAMPLES = 5;
/** The dialplan cuts the list of extensions at about this many characters. */
const MAX_LIST_LENGTH = 4000;
const FORCED = 'is set to Force or Yes for';
const STARTS_RECORDER = /^(force|always|yes|delayed)$/i;

/** These have a MixMonitor on every FreePBX without our module. Only a setting makes them run it. */
export const RECORDING_CONTEXTS = ['sub-record-check', 'macro-one-touch-record', 'parkedcallstimeout'];

export const hasFreePbxDialplan = (dialplan: ConfigLine[]) =>
  dialplan.some(({ section }) => section === 'sub-record-check');

/** The settings by which FreePBX's own recorder would run. With the module, they drive ours. */
export async function checkFreePbxSettings(pbx: Inspector, dialplan: ConfigLine[]): Promise<Verdict[]> {
  const steps = dialplan.filter(({ section }) => section === 'sub-record-check').map(({ value }) => value);
  if (!steps.some((step) => /\bMixMonitor\(/i.test(step)))
    return [ok("FreePBX's recording settings drive callreel")];

  const forcing = dialplan.flatMap(({ section, value }) => {
    const policy = /sub-record-check,s,1\(.*,(\w+)\)\)|__REC_POLICY_MODE=(always)/
      .exec(value)
      ?.slice(1)
      .join('');
    return STARTS_RECORDER.test(policy ?? '') ? `${value.split(',')[0]} in [${section}]` : [];
  });
  const forced = [...new Set(forcing)];
  const found = (places: string[], what: string) =>
    places.length === 0
      ? []
      : fault(
          `FreePBX's own recorder, which would record through a pause, ${what} ${places.slice(0, EXAMPLES).join(', ')}${places.length > EXAMPLES ? ' and more' : ''}`,
          `${USE_THE_MODULE} These settings then drive callreel.`,
        );
  const { recorded, onDemand } = (await extensionSettings(pbx)) ?? {};
  if (!recorded || !onDemand)
    return [
      found(forced, FORCED),
      fault("the extensions' recording settings cannot all be read", USE_THE_MODULE),
    ].flat();
  const verdicts = [
    found(forced, FORCED),
    found(recorded, `${FORCED} the extensions`),
    found(onDemand, 'can be started by a feature code at the extensions'),
  ];
  return orElse(verdicts.flat(), "no setting starts FreePBX's own recorder");
}

/** These are in Asterisk's database, and take effect without Apply Config. Each list has ten at most. */
async function extensionSettings(pbx: Inspector) {
  const report = (await pbx.hasModule('func_db')) ? await reportOf(pbx, 'freepbx') : undefined;
  if (!report || Number(report.fields[0]) >= MAX_LIST_LENGTH) return undefined;
  const [, recorded, onDemand] = report.fields.map((list) => list.split('&').filter(Boolean));
  return { recorded, onDemand };
}

const APPLY = 'and click Apply Config';

/** What replaces an `unlessFreePbx` remedy, by check. For any other check, it is to install the module again. */
const REMEDIES: Partial<Record<string, string>> = {
  ari: `${USE_THE_MODULE} CALLREEL_ARI_URL must match the HTTP address, port and prefix in Advanced Settings.`,
  'ari-address': `In Advanced Settings, set "HTTP Bind Address" and "HTTPS Bind Address" to 127.0.0.1, ${APPLY}. If WebRTC phones need that port, put a proxy in front that passes only /ws.`,
  'feature-codes': `In Admin > Feature Codes, give that in-call feature a code that begins with *, ${APPLY}.`,
  logging: `In Settings > Asterisk Logfile Settings, switch those levels off for that log, ${APPLY}. Purge what it holds.`,
  modules: `In Admin > Asterisk Modules, take it off the excluded modules, ${APPLY}.`,
  modes: `Run "chmod o-rwx" on it, and "callreel freepbx install", which keeps "fwconsole chown" away from our files.`,
  pjsip: `In Settings > Asterisk SIP Settings, set "Taskprocessor Overload Trigger" to pjsip_only, ${APPLY}.`,
  recorders: `${USE_THE_MODULE} If the recorder is in a custom context or a custom feature of yours, take it out there.`,
};

export function remedyFor(check: string, remedy: Remedy | undefined, onFreePbx: boolean): string | undefined {
  if (typeof remedy !== 'object') return remedy;
  return onFreePbx ? (REMEDIES[check] ?? USE_THE_MODULE) : remedy.unlessFreePbx;
}
