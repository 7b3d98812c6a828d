import type { ConfigLine } from '../asterisk/config-file.js';
import { patternOf } from '../calls/model/trunks.js';
import type { PbxSettings } from '../settings/settings.js';
import { type Globals, freePbxTrunks } from './trunks.js';

export const STARTS_RECORDER = /^(force|always|yes|delayed)$/i;

/** The extensions that have Force or Yes for outside calls, those that have it for internal calls, and those with *1. */
export type ExtensionSettings = Record<'external' | 'internal' | 'onDemand', string[]>;

export interface IgnoredSetting {
  message: string;
  remedy: string;
}

/** From the output of `database show AMPUSER`. The doctor's dialplan does the same, since AMI may not read the database. */
export function extensionSettingsIn(listing: string): ExtensionSettings {
  const entries = [...listing.matchAll(/^\/AMPUSER\/([^/]+)\/recording\/(\S+?) *: (\w+)/gm)];
  const having = (key: string, values: RegExp) => [
    ...new Set(
      entries.flatMap(([, extension = '', name = '', value = '']) =>
        name.endsWith(key) && values.test(value) ? extension : [],
      ),
    ),
  ];
  return {
    external: having('/external', STARTS_RECORDER),
    internal: having('/internal', STARTS_RECORDER),
    onDemand: having('ondemand', /^(enabled|override)$/),
  };
}

/** What this site has asked of FreePBX's recorder, and does not get from callreel. */
export function ignoredSettings(
  dialplan: ConfigLine[],
  { internal, onDemand }: ExtensionSettings,
  { trunks, pbxLinks }: Pick<PbxSettings, 'trunks' | 'pbxLinks'>,
): IgnoredSetting[] {
  const globals: Globals = Object.fromEntries(
    dialplan.filter(({ section }) => section === 'globals').map(({ name, value }) => [name, value]),
  );
  const { MIXMON_POST, MIXMON_DIR, MIXMON_FORMAT = 'wav', MONITOR_REC_OPTION } = globals;
  const numbersWith = (step: RegExp) => [
    ...new Set(dialplan.flatMap(({ value }) => (step.test(value) ? (value.split(',')[0] ?? []) : []))),
  ];
  const recorded = (type: string) =>
    numbersWith(new RegExp(`sub-record-check,s,1\\(${type},.*,(force|always|yes|delayed)\\)`));
  const named = { trunks: patternOf(trunks ?? []), links: patternOf(pbxLinks) };
  const { unnamed, surplus } = freePbxTrunks(globals, named);

  const advanced = (isSet: unknown, name: string, effect: string, remedy: string) =>
    isSet ? [{ message: `the advanced setting "${name}" ${effect}`, remedy }] : [];
  const listed = (names: string[], what: string, remedy: string) =>
    names.length > 0 ? [{ message: `${what} ${names.join(', ')}`, remedy }] : [];
  return [
    advanced(
      MIXMON_POST,
      'Post Call Recording Script',
      'is not run',
      'Let a webhook start that work, and clear the setting.',
    ),
    advanced(
      MONITOR_REC_OPTION,
      'Call Record Option',
      'is not honoured: a recording also has the menus and the wait before someone answers',
      'To leave out the menus, put Force on the queue or the extension, and not on the route. Set the option to No to accept this.',
    ),
    advanced(
      MIXMON_FORMAT !== 'wav',
      'Call Recording Format',
      `is not honoured: every recording is a stereo MP3, and not ${MIXMON_FORMAT}`,
      'Check that whatever reads the recordings takes MP3, and set the format back to wav.',
    ),
    advanced(
      MIXMON_DIR,
      'Override Call Recording Location',
      "is not honoured: recordings go to callreel's storage, and only the copies of --cdr-playback go there",
      'Set CALLREEL_STORAGE_URL to keep the recordings elsewhere.',
    ),
    listed(
      internal,
      'internal calls are not recorded, though Force or Yes is set for them at the extensions',
      "callreel records only calls on a trunk. Tell whoever relies on these recordings, and set the extensions' internal calls to Don't Care.",
    ),
    listed(
      onDemand,
      'on-demand recording is refused, though it is enabled at the extensions',
      'Set Force for their external calls, and disable On Demand Recording.',
    ),
    listed(
      recorded('(q|rg)'),
      'only outside callers are recorded, and no internal ones, in the queues and ring groups',
      'Tell whoever relies on recordings of internal calls to them.',
    ),
    listed(
      recorded('conf'),
      'each outside party is recorded apart, and nothing records the whole room, in the conferences',
      'Tell whoever relies on these recordings.',
    ),
    listed(
      numbersWith(/Set\(MONITOR_OPTIONS=[^)]/),
      'the recording mode and the volume adjustments are not honoured in the queues',
      'The caller and the agent each have their own side of the MP3. Put these settings back to their defaults.',
    ),
    listed(
      trunks ? [] : unnamed,
      'a missed call may go unnoticed, since FreePBX does not say which channels carry the trunks',
      'Name those endpoints, or the numbers of the analog DAHDI channels, in CALLREEL_TRUNKS. ISDN lines are known already.',
    ),
    listed(
      surplus,
      'a missed call would go unnoticed, since the list of trunks is too long to take in',
      'Name many trunks at once in CALLREEL_TRUNKS, with a * at the end, as in carrier*.',
    ),
  ].flat();
}
