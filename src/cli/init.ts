import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Command } from 'commander';
import { fail } from './command.js';
import { reasonWithoutPath } from '../lib/errors.js';

export function initCommand(): Command {
  return new Command('init')
    .description('write a settings file with fresh secrets, and print the remaining steps')
    .argument('[file]', 'the file to write; one that exists is never replaced', 'callreel.env')
    .option('--config <file>', 'the same, named as for the other commands')
    .option('--data-dir <dir>', 'where recordings, database and keys go (default: data, beside the file)')
    .action((named: string, { config: file = named, dataDir }: { config?: string; dataDir?: string }) => {
      try {
        writeFileSync(file, settingsText(resolve(dataDir ?? join(dirname(file), 'data'))), {
          flag: 'wx',
          mode: 0o600,
        });
        console.log(steps(/^[\w./-]+$/.test(file) ? file : `'${file.replaceAll("'", "'\\''")}'`));
      } catch (error) {
        const exists = (error as NodeJS.ErrnoException).code === 'EEXIST';
        fail(
          exists
            ? `${file} exists, and its secrets may be in use: it is left as it is`
            : `cannot write ${file}: ${reasonWithoutPath(error)}`,
        );
      }
    });
}

const secret = () => randomBytes(24).toString('hex');

const settingsText = (dataDir: string) => `# callreel's settings. Keep this file private.
CALLREEL_ARI_PASSWORD=${secret()}
CALLREEL_AMI_PASSWORD=${secret()}
CALLREEL_ADMIN_TOKEN=${secret()}
CALLREEL_DATA_DIR=${/\s/.test(dataDir) ? `"${dataDir}"` : dataDir}

# Defaults. After changing the spool or the keys, run "callreel pbx-config" again.
#CALLREEL_SPOOL_DIR=/var/spool/asterisk/callreel
#CALLREEL_PAUSE_KEYS=#1
#CALLREEL_RESUME_KEYS=#3
#CALLREEL_ARI_URL=http://127.0.0.1:8088
#CALLREEL_AMI_PORT=5038
#CALLREEL_HTTP_PORT=8090
`;

const steps = (file: string) => `Wrote ${file}. As Asterisk's user:

1. Set "enabled = yes" in the [general] section of http.conf, ari.conf and manager.conf, bound to 127.0.0.1.
2. Write the include files, add the five #include lines that this prints, and run "core reload":
     callreel pbx-config --config ${file} --out /etc/asterisk
3. Start the service:
     callreel serve --config ${file}
4. Check everything, with a call inside the PBX:
     callreel doctor --config ${file} --test-call
5. In your dialplan, before each Dial or Queue that is to be recorded:
     Gosub(callreel-inbound,s,1)    or    Gosub(callreel-outbound,s,1)
   and give that Dial or Queue the option b(callreel-leg^s^1).

The dashboard is at http://127.0.0.1:8090. Sign in with the CALLREEL_ADMIN_TOKEN in the file.`;
