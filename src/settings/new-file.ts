import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';

const secret = () => randomBytes(24).toString('hex');

export interface Site {
  onFreePbx?: boolean;
  /** What the running PBX suggests. */
  trunks?: string[];
  country?: string;
}

const trunkLines = (trunks: string[]) => `
# The endpoints that lead to the outside world, separated by commas.
${
  trunks.length > 0
    ? '# CHECK this guess from the running PBX. Take out each phone, and move each link to another of your PBXs to PBX_LINKS.\n'
    : '# None was found on a running PBX. Name them here, and remove the #.\n#'
}CALLREEL_TRUNKS=${trunks.join()}
#CALLREEL_PBX_LINKS=
`;

/** False if the file exists, since its secrets may be in use. */
export function writeNewSettings(
  file: string,
  dataDir: string,
  { onFreePbx, trunks = [], country }: Site = {},
): boolean {
  const text = `# callreel's settings. Keep this file private.
CALLREEL_ARI_PASSWORD=${secret()}
CALLREEL_AMI_PASSWORD=${secret()}
CALLREEL_ADMIN_TOKEN=${secret()}
CALLREEL_DATA_DIR=${/\s/.test(dataDir) ? `"${dataDir}"` : dataDir}
${onFreePbx ? "# FreePBX's own FastAGI server has port 4573.\nCALLREEL_AGI_PORT=4574\n" : trunkLines(trunks)}
# The PBX's country, such as GB or US. With it, a search or an erasure finds a number in every spelling.
${country ? '' : '#'}CALLREEL_COUNTRY=${country ?? ''}

# Defaults. After changing the trunks, the spool or the keys, run "callreel ${onFreePbx ? 'freepbx install' : 'pbx-config'}" again.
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
