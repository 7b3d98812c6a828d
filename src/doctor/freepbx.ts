import type { ConfigLine } from '../asterisk/config-file.js';
import type { Inspector } from '../asterisk/inspector.js';
import { type ExtensionSettings, STARTS_RECORDER, ignoredSettings } from '../freepbx/ignored-settings.js';
import { USE_THE_MODULE } from '../freepbx/site.js';
import type { PbxSettings } from '../settings/settings.js';
import { type Remedy, type Verdict, advice, fault, ok, orElse, unchecked } from './finding.js';
import { reportOf } from './probe.js';

const EXAMPLES = 5;
/** AMI cuts a variable at 1,024 characters, and each extension takes four. */
const BATCH = 200;
const FORCED = 'is set to Force or Yes for';

/** These have a MixMonitor on every FreePBX without our module. Only a setting makes them run it. */
export const RECORDING_CONTEXTS = ['sub-record-check', 'macro-one-touch-record', 'parkedcallstimeout'];

export const hasFreePbxDialplan = (dialplan: ConfigLine[]) =>
  dialplan.some(({ section }) => section === 'sub-record-check');

const hasModule = (dialplan: ConfigLine[]) =>
  hasFreePbxDialplan(dialplan) &&
  !dialplan.some(({ section, value }) => section === 'sub-record-check' && /\bMixMonitor\(/i.test(value));

/** What the site has asked of FreePBX's recorder, and does not get from the module. */
export async function checkIgnoredSettings(
  pbx: Inspector,
  dialplan: ConfigLine[],
  settings: PbxSettings,
): Promise<Verdict[]> {
  if (!hasModule(dialplan)) return [];
  const extensions = await extensionSettings(pbx, dialplan);
  const verdicts = ignoredSettings(dialplan, extensions ?? noExtensions(), settings).map(
    ({ message, remedy }) => advice(message, remedy),
  );
  if (!extensions) verdicts.push(unchecked("the extensions' recording settings", USE_THE_MODULE));
  return orElse(verdicts, 'callreel honours every recording setting that is in use, and stores MP3s');
}

/** The settings by which FreePBX's own recorder would run. With the module, they drive ours. */
export async function checkFreePbxSettings(pbx: Inspector, dialplan: ConfigLine[]): Promise<Verdict[]> {
  if (hasModule(dialplan)) return [ok("FreePBX's recording settings drive callreel")];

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
  const extensions = await extensionSettings(pbx, dialplan);
  if (!extensions)
    return [
      found(forced, FORCED),
      fault("the extensions' recording settings cannot all be read", USE_THE_MODULE),
    ].flat();
  const verdicts = [
    found(forced, FORCED),
    found([...new Set([...extensions.external, ...extensions.internal])], `${FORCED} the extensions`),
    found(extensions.onDemand, 'can be started by a feature code at the extensions'),
  ];
  return orElse(verdicts.flat(), "no setting starts FreePBX's own recorder");
}

const noExtensions = (): ExtensionSettings => ({ external: [], internal: [], onDemand: [] });

/** These are in Asterisk's database, and take effect without Apply Config. */
async function extensionSettings(pbx: Inspector, dialplan: ConfigLine[]) {
  if (!(await pbx.hasModule('func_db'))) return undefined;
  const numbers = dialplan.flatMap(({ section, value }) =>
    section === 'ext-local' ? (/^(\d+),1\b/.exec(value)?.[1] ?? []) : [],
  );
  const settings = noExtensions();
  while (numbers.length > 0) {
    const batch = numbers.splice(0, BATCH);
    const report = await reportOf(pbx, 'freepbx', { variables: { cr_legs: batch.join() } });
    if (report?.fields.length !== batch.length + 1) return undefined;
    for (const [digit, name] of (['external', 'internal', 'onDemand'] as const).entries())
      settings[name].push(...batch.filter((_, index) => report.fields[index]?.[digit] === '1'));
  }
  return settings;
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
