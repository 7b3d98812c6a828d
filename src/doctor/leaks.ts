import { AriRefusal, type Inspector } from '../asterisk/inspector.js';
import type { ConfigLine } from '../asterisk/config-file.js';
import { builtIns } from './clashes.js';
import {
  type Remedy,
  type Verdict,
  advice,
  fault,
  notedIn,
  orElse,
  unchecked,
  unlessFreePbx,
} from './finding.js';
import { RECORDING_CONTEXTS, checkFreePbxSettings, hasFreePbxDialplan } from './freepbx.js';
import { loadRemedy } from './modules.js';

/** Each costs Asterisk up to six questions. */
const MAX_CHANNELS = 2000;

const RECORDER = /\b(Mix)?Monitor(\(|$)|record_conference\)=yes/i;

const QUIET_CONSOLE =
  'The console always has the verbose level. Keep verbose and debug at 0 in asterisk.conf, or take the console line out of logger.conf and run "logger reload" in Asterisk.';

export async function checkLogging(pbx: Inspector): Promise<Verdict[]> {
  let logs;
  try {
    logs = (await pbx.ari('GET', 'asterisk/logging')) as Record<
      'channel' | 'status' | 'configuration',
      string
    >[];
  } catch (error) {
    if (!(error instanceof AriRefusal && error.status === 404)) throw error;
    return [
      unchecked('ARI cannot list the logs without res_ari_asterisk.so', loadRemedy('res_ari_asterisk')),
    ];
  }
  const verdicts = logs.flatMap(({ channel, status, configuration }) => {
    const log = channel || 'console';
    const remove = (level: string) =>
      `Take ${level} (or *) off that log's line in [logfiles] of logger.conf, and run "logger reload" in Asterisk.`;
    if (status !== 'Enabled') return [];
    if (/\bDTMF\b/.test(configuration))
      return fault(
        `the log ${log} gets every key pressed, card digits included`,
        unlessFreePbx(`${remove('dtmf')} Purge what it holds.`),
      );
    if (/\b(VERBOSE|DEBUG)\b/.test(configuration))
      return advice(
        `the log ${log} can get card digits that a dialplan collects, as Read does`,
        unlessFreePbx(log === 'console' ? QUIET_CONSOLE : remove('verbose and debug')),
      );
    return [];
  });
  return orElse(verdicts, 'no log takes the dtmf, verbose or debug level');
}

export async function checkRecorders(pbx: Inspector, dialplan: ConfigLine[]): Promise<Verdict[]> {
  const found = (what: string, remedy: Remedy) =>
    fault(`${what}, which would record through a pause`, remedy);
  const verdicts: Verdict[] = [];

  const isFreePbx = hasFreePbxDialplan(dialplan);
  if (isFreePbx) verdicts.push(...(await checkFreePbxSettings(pbx, dialplan)));
  const recording = dialplan.filter(
    ({ section, value }) => RECORDER.test(value) && !(isFreePbx && RECORDING_CONTEXTS.includes(section)),
  );
  for (const context of new Set(recording.map(({ section }) => section))) {
    const remedy = unlessFreePbx(`Take it out of [${context}], and run "dialplan reload" in Asterisk.`);
    verdicts.push(found(`the context [${context}] runs MixMonitor or Monitor`, remedy));
  }
  for (const { name, code, option, usedIn } of await builtIns(pbx, dialplan)) {
    if (!name.startsWith('auto') || !usedIn) continue;
    const remedy = unlessFreePbx(
      `Take the options ${option} and ${option.toUpperCase()} out of [${usedIn}], and run "dialplan reload" in Asterisk.`,
    );
    verdicts.push(found(`[${usedIn}] lets ${code} start ${name}`, remedy));
  }
  for (const { name, value } of await pbx
    .config('features.conf', { Category: 'applicationmap' })
    .catch(notedIn(verdicts))) {
    const remedy = unlessFreePbx(
      `Take ${name} out of features.conf, and run "module reload features" in Asterisk.`,
    );
    if (/,\s*(Mix)?Monitor\b/i.test(value))
      verdicts.push(found(`the feature ${name} starts a recorder`, remedy));
  }
  // QueueStatus comes with app_queue, and without that the file means nothing.
  const hasQueues = (await pbx.ami('ListCommands')).queuestatus !== undefined;
  for (const { section, name, value } of hasQueues
    ? await pbx.config('queues.conf').catch(notedIn(verdicts))
    : []) {
    if (name.toLowerCase() !== 'monitor-format' || !value || section === 'general') continue;
    const remedy = unlessFreePbx(
      `Take monitor-format out of [${section}] in queues.conf, and run "queue reload all" in Asterisk.`,
    );
    verdicts.push(found(`the queue ${section} has a recorder of its own`, remedy));
  }
  return orElse(verdicts, 'none in extensions.conf, features.conf or queues.conf');
}

/** Listing a channel's recorders takes AMI's `command` privilege, but they leave variables. Ours name no file. */
export async function checkLiveRecorders(pbx: Inspector): Promise<Verdict[]> {
  const channels = (await pbx.ari('GET', 'channels')) as { id: string; name: string }[];
  const verdicts: Verdict[] = [];
  for (const { id, name } of channels.slice(0, MAX_CHANNELS)) {
    // FreePBX's recorder counts on any channel, since it follows a parked or a transferred call.
    const isFreePbxs =
      (await pbx.get('RECORD_ID', id)) === name && (await pbx.get('REC_STATUS', id)) === 'RECORDING';
    if (!isFreePbxs && !((await pbx.get('CALLREEL_ID', id)) && (await hasOtherRecorder(pbx, id)))) continue;
    verdicts.push(
      fault(
        isFreePbxs
          ? `FreePBX's own recorder runs on ${name}`
          : `${name} is in one of our calls, and another recorder was started on it`,
        `Run "mixmonitor list ${name}" in Asterisk to see it, and remove whatever starts it.`,
      ),
    );
  }
  if (channels.length > MAX_CHANNELS) verdicts.push(unchecked(`channels after the first ${MAX_CHANNELS}`));
  return orElse(verdicts, `no sign of another recorder on our calls, among ${channels.length} channels`);
}

/** Our own recorder empties MIXMONITOR_FILENAME, so the dialplan notes what it held before. */
async function hasOtherRecorder(pbx: Inspector, id: string): Promise<boolean> {
  for (const variable of ['MIXMONITOR_FILENAME', 'MONITORED', 'CALLREEL_FOREIGN'])
    if (!['', '0', undefined].includes(await pbx.get(variable, id))) return true;
  return false;
}
