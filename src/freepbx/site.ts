import { existsSync } from 'node:fs';
import { join } from 'node:path';

export const ETC_DIR = '/etc/asterisk';

export const USE_THE_MODULE =
  'On FreePBX, run "callreel freepbx install" as root, and then click Apply Config.';

/** FreePBX's installer writes this file. */
export const isFreePbx = (etcDir: string) => existsSync(join(etcDir, 'freepbx_module_admin.conf'));
