import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';

const secret = () => randomBytes(24).toString('hex');

/** False if the file exists, since its secrets may be in use. */
export function writeNewSettings(file: string, dataDir: string, { onFreePbx = false } = {}): boolean {
  const text = `# callreel's settings. Keep this file private.
CALLREEL_ARI_PASSWORD=${secret()}
CALLREEL_AMI_PASSWORD=${secret()}
CALLREEL_ADMIN_TOKEN=${secret()}
CALLREEL_DATA_DIR=${/\s/.test(dataDir) ? `"${dataDir}"` : dataDir}
${onFreePbx ? "# FreePBX's own FastAGI server has port 4573.\nCALLREEL_AGI_PORT=4574\n" : ''}
# Defaults. After changing the spool or the keys, run "callreel ${onFreePbx ? 'freepbx install' : 'pbx-config'}" again.
#CALLREEL_SPOOL_DIR=/var/spool/asterisk/callreel
#CALLREEL_PAUSE_KEYS=#1
#CALLREEL_RESUME_KEYS=#3
#CALLREEL_ARI_URL=http://127.0.0.1:8088
#CALLREEL_AMI_PORT=5038
#CALLREEL_HTTP_PORT=8090
`;
  try {
    writeFileSync(file, text, { flag: 'wx', mode: 0o600 });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}
