import { FIRST_SAFE_SNOOP } from '../asterisk/ami.js';
import type { Inspector } from '../asterisk/inspector.js';
import { type Verdict, advice, fault, ok, unlessFreePbx } from './finding.js';

const family = (prefix: string, names: string) => names.split(' ').map((name) => `${prefix}_${name}`);

const NEEDED = [
  ...['chan_pjsip', 'bridge_simple', 'pbx_config', 'format_sln'],
  ...family('app', 'dial mixmonitor exec playback stack userevent'),
  ...family('res', 'musiconhold ari stasis stasis_playback stasis_snoop'),
  ...family('res_ari', 'applications bridges channels events'),
  ...family(
    'func',
    'callerid channel cut dialplan env global hangupcause logic math module rand sha1 strings timeout uri version',
  ),
];
/** Before 20.2 the app's tones are played by ChanSpy. */
const NEEDED_BEFORE_20_2 = ['app_chanspy'];
const OPTIONAL = {
  res_agi: 'only FastAGI needs it',
  res_ari_endpoints: 'it lets the API tell an agent on an unrecorded call from one on no call',
  app_senddtmf: 'it passes keys on, and beeps while a phone sends no audio',
  app_originate: 'only the periodic beep needs it',
  func_frame_trace: 'without it, calls through Local channels need func_volume',
};

export const loadRemedy = (name: string) =>
  unlessFreePbx(
    `Run "module load ${name}.so" in Asterisk. In modules.conf, remove any noload line for it, and add "load = ${name}.so" if autoload is off.`,
  );

export async function isLoaded(pbx: Inspector, name: string): Promise<boolean> {
  // Only ARI tells a module that runs from one that declined to start, and that part of it is optional.
  const module = await pbx.ari('GET', `asterisk/modules/${name}.so`).catch(() => undefined);
  return module ? (module as { status: string }).status === 'Running' : pbx.hasModule(name);
}

export async function checkModules(pbx: Inspector): Promise<Verdict[]> {
  const needed = [...NEEDED, ...(pbx.version && pbx.version < FIRST_SAFE_SNOOP ? NEEDED_BEFORE_20_2 : [])];
  const verdicts: Verdict[] = [];
  for (const name of needed) {
    if (!(await isLoaded(pbx, name))) verdicts.push(fault(`${name}.so is not running`, loadRemedy(name)));
  }
  if (verdicts.length === 0) verdicts.push(ok(`all ${needed.length} needed modules are loaded`));
  for (const [name, use] of Object.entries(OPTIONAL)) {
    if (!(await isLoaded(pbx, name)))
      verdicts.push(advice(`${name}.so is not running: ${use}`, loadRemedy(name)));
  }
  return verdicts;
}
