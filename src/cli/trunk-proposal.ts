import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { findTrunks } from '../asterisk/find-trunks.js';
import { reasonOf } from '../lib/errors.js';
import { run } from '../lib/run.js';
import { pbxFields } from '../settings/fields.js';

const BY_HAND = `Name the endpoints that lead to the outside world, as in CALLREEL_TRUNKS=carrier,backup.
If agents and carriers share one proxy, write CALLREEL_TRUNKS=none.`;

const CAUTION = `This is a guess. A phone with a fixed address looks like a trunk, and would get no pause keys: take it out.
So does a link to another of your PBXs that runs callreel: move it to CALLREEL_PBX_LINKS. Add any trunk that is missing.`;

/** Asks the Asterisk whose asterisk.conf is in `etcDir`, or else the host's own. */
export function proposeTrunks(etcDir?: string): { trunks: string[]; advice: string } {
  const file = etcDir && join(etcDir, 'asterisk.conf');
  const options = file && existsSync(file) ? ['-C', file] : [];
  let found;
  try {
    found = findTrunks((command) => run('asterisk', ...options, '-rx', command));
  } catch (error) {
    return {
      trunks: [],
      advice: `Asterisk could not be asked for its trunks: ${reasonOf(error)}\n${BY_HAND}`,
    };
  }
  if (found.length === 0)
    return { trunks: [], advice: `No endpoint of the running PBX looks like a trunk.\n${BY_HAND}` };
  const trunks = found.filter((name) => pbxFields.trunks.safeParse(name).data?.[0] === name);
  const others = found.filter((name) => !trunks.includes(name));
  const lines = [
    'These endpoints of the running PBX look like trunks:',
    `  CALLREEL_TRUNKS=${trunks.join()}`,
    others.length > 0 && `So do these, whose names the setting cannot hold: ${others.join(', ')}`,
    CAUTION,
  ];
  return { trunks, advice: lines.filter(Boolean).join('\n') };
}
