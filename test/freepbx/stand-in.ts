import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAIN } from '../lab/callreel.js';
import { fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';

/** A small dialplan of our own, with the names that FreePBX gives its contexts, labels and variables. */
export const RECORDING_CHECK = `
[sub-record-check]
exten => s,1,ExecIf($["\${FROMEXTEN}" = ""]?Set(__FROMEXTEN=\${CALLERID(num)}))
 same => n,Goto(\${ARG1},1)
exten => q,1,Gosub(recordcheck,1(\${ARG3},q,\${ARG2}))
 same => n,Return()
exten => in,1,Gosub(recordcheck,1(\${ARG3},in,\${ARG2}))
 same => n,Set(__FROM_DID=\${ARG2})
 same => n,Return()
exten => out,1,Gosub(recordcheck,1(\${ARG3},out,\${ARG2}))
 same => n,Return()
exten => exten,1,Gosub(recordcheck,1(\${ARG3},external,\${ARG2}))
 same => n,Return()
exten => recconf,1,Set(CONFBRIDGE(bridge,record_conference)=yes)
 same => n,Return()
exten => recordcheck,1,GotoIf($["\${ARG1}" = "force"]?startrec)
 same => n,GotoIf($["\${ARG1}" = "never"]?stoprec)
 same => n,Return()
 same => n(startrec),MixMonitor(theirs-\${UNIQUEID}.wav)
 same => n,MSet(__REC_STATUS=RECORDING,__RECORD_ID=\${CHANNEL})
 same => n,Return()
 same => n(stoprec),StopMixMonitor()
 same => n,Return()

[func-apply-sipheaders]
exten => s,1,Return()
`;

export const check = (type: string, number: string, policy: string) =>
  `Gosub(sub-record-check,s,1(${type},${number},${policy}))`;

/** The globals by which FreePBX knows its trunks. A name alone is a PJSIP trunk. */
export const trunkGlobals = (...trunks: string[]) =>
  Object.fromEntries(
    trunks.flatMap((trunk, id) =>
      trunk.includes('/')
        ? [[`OUT_${id}`, trunk]]
        : [
            [`OUT_${id}`, 'PJSIP'],
            [`OUT_${id}_SUFFIX`, `@${trunk}`],
          ],
    ),
  );

export async function php(args: string[], input = ''): Promise<string> {
  const tree = await fetchDebian({ packages: PACKAGES.php });
  const program = readdirSync(join(tree.root, 'usr/bin')).find((name) => /^php\d/.test(name));
  const api = readdirSync(join(tree.root, 'usr/lib/php')).find((name) => /^\d{8}$/.test(name));
  const options = ['-n', '-d', `extension=${join(tree.root, 'usr/lib/php', api, 'iconv.so')}`];
  const command = tree.command(`usr/bin/${program}`, [...options, '-d', 'display_errors=stderr', ...args]);
  return execFileSync(...command, { input, encoding: 'utf8', stdio: 'pipe' });
}

/** The real module, on a stand-in for FreePBX's framework. */
export class FreePbx {
  state;
  readonly #module: string;

  constructor(etcDir: string, settings = {}) {
    const stock = { ENABLE_ARI: false, HTTPENABLED: false, HTTPBINDADDRESS: '::' };
    this.state = { settings: { ...stock, ASTETCDIR: etcDir, ...settings }, blindxfer: '##' };
    this.#module = join(etcDir, '../module');
    cpSync('deploy/freepbx/callreel', this.#module, { recursive: true });
    writeFileSync(join(this.#module, 'command.json'), JSON.stringify([process.execPath, MAIN]));
    writeFileSync(join(etcDir, 'freepbx_module_admin.conf'), '');
  }

  async run(verb: 'install' | 'uninstall' | 'reload' | 'backup' | 'restore'): Promise<void> {
    const args = ['test/freepbx/framework.php', join(this.#module, 'Callreel.class.php'), verb];
    this.state = JSON.parse(await php(args, JSON.stringify(this.state)));
  }

  /** Apply Config. The text is Latin-1, so that any bytes can be given. */
  async reload(dialplan: string): Promise<string> {
    this.state.dialplan = Buffer.from(dialplan, 'latin1').toString('base64');
    await this.run('reload');
    return Buffer.from(this.state.dialplan, 'base64').toString('latin1');
  }
}
