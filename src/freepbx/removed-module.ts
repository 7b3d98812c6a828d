import { readConfig } from '../asterisk/config-file.js';
import { isIncluded } from '../asterisk/apply-config.js';
import type { Log } from '../lib/log.js';
import { isFreePbx } from './site.js';

const NOT_ACTIVE =
  "FreePBX's callreel module is not active, so callreel records nothing. Stored recordings are still served. " +
  'Click Apply Config if you have just installed it. If you have removed it, "systemctl disable --now callreel" stops this service.';

function lacksModule(etcDir: string): boolean {
  try {
    return isFreePbx(etcDir) && !isIncluded('manager_callreel.conf', readConfig(etcDir, 'manager.conf'));
  } catch {
    return false;
  }
}

/**
 * The log for the links to Asterisk. Removing the module closes ARI and AMI to us, and FreePBX's user cannot stop the
 * service, which may still be wanted for its archive. So one warning takes the place of the errors.
 */
export function quietWithoutModule(log: Log, etcDir: string): Log {
  let hasWarned = false;
  return {
    debug: log.debug.bind(log),
    info: log.info.bind(log),
    warn: log.warn.bind(log),
    error(fields, message) {
      const wasWarned = hasWarned;
      hasWarned = lacksModule(etcDir);
      if (!hasWarned) log.error(fields, message);
      else if (!wasWarned) log.warn({}, NOT_ACTIVE);
    },
  };
}
