import { rmSync } from 'node:fs';
import { appendFile, link, readFile, stat, unlink, writeFile } from 'node:fs/promises';
import type { Inspector } from '../asterisk/inspector.js';
import { codeOf, reasonWithoutPath } from '../lib/errors.js';
import { type Verdict, fault, ok, unchecked, unlessFreePbx } from './finding.js';
import { newToken, probe } from './probe.js';

/** Does to a few files what `serve` and the dialplan do to a call's. Without `pbx`, only our half. */
export async function checkSpool(dir: string, pbx?: Inspector): Promise<Verdict> {
  const token = newToken();
  const file = (kind: string) => `${dir}/doctor-${token}.${kind}`;
  const share = `Run callreel as Asterisk's user, and "chown -R asterisk: '${dir}'". Or put both users in one group, run "chgrp -R GROUP '${dir}' && chmod -R g+rwX '${dir}' && chmod g+s,-t '${dir}'", and give both services umask 007 (UMask=0007 under systemd).`;
  const clear = () => {
    for (const kind of ['ours', 'link', 'theirs']) {
      try {
        rmSync(file(kind), { force: true });
      } catch {
        // The verdict names it.
      }
    }
  };
  const failure = (work: Promise<unknown>) => work.then(() => undefined, reasonWithoutPath);

  process.once('exit', clear);
  try {
    const writeError = await writeFile(file('ours'), '').catch((error: unknown) => error);
    if (codeOf(writeError) === 'ENOENT')
      return fault(
        `${dir} does not exist`,
        `Start "callreel serve", which makes it, or run "mkdir -p '${dir}'". ${share}`,
      );
    if (writeError) return fault(`we cannot write in ${dir}: ${reasonWithoutPath(writeError)}`, share);
    let reason;
    if ((reason = await failure(link(file('ours'), file('link'))))) {
      return fault(
        `${dir} takes no hard links: ${reason}`,
        unlessFreePbx(
          'Put CALLREEL_SPOOL_DIR on a local file system such as ext4 or XFS, and run pbx-config again.',
        ),
      );
    }

    const report = pbx && (await probe(pbx, token));
    if (!report)
      return unchecked(`we can write in ${dir}, but Asterisk's side needs a sound dialplan and modules`);
    if (!report.seesOurFile) {
      return fault(
        `Asterisk does not see our file in ${dir}: it has another folder of that name, or may not enter this one`,
        `In containers, mount one volume at that path in both. ${share}`,
      );
    }
    const theirs = await stat(file('theirs')).catch(() => undefined);
    if (!theirs) return fault(`Asterisk cannot create files in ${dir}`, share);
    const owner = `uid ${theirs.uid}, gid ${theirs.gid}, mode ${(theirs.mode & 0o777).toString(8)}`;
    // A segment's folder gets the same owner and umask, and we must write to it to empty it.
    const cannotUse = await failure(readFile(file('theirs')).then(() => appendFile(file('theirs'), '\n')));
    if ((reason = await failure(unlink(file('theirs')))))
      return fault(
        `we cannot delete Asterisk's ${file('theirs')} (${owner}): ${reason}`,
        `Remove it. ${share}`,
      );
    if (cannotUse)
      return fault(
        `we cannot change what Asterisk makes in ${dir} (${owner}), nor delete its audio: ${cannotUse}`,
        share,
      );
    if (process.getuid?.() === 0 && theirs.uid !== 0)
      return unchecked(
        `Asterisk writes in ${dir}, but root's rights there say nothing of serve's`,
        'Run doctor as the user that runs serve.',
      );
    if ((await stat(file('ours'))).size === 0)
      return fault(`Asterisk cannot write to our files in ${dir}`, share);
    return ok(`Asterisk and we share ${dir}: each writes to the other's files, and we can link and delete`);
  } finally {
    process.off('exit', clear);
    clear();
  }
}
