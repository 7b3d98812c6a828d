import { stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { isTrue, valueIn } from '../asterisk/config-file.js';
import type { Inspector } from '../asterisk/inspector.js';
import { reasonWithoutPath, unlessMissing } from '../lib/errors.js';
import type { Settings } from '../settings/settings.js';
import { type Verdict, advice, fault, orElse, unchecked, unlessFreePbx } from './finding.js';

const [OTHERS_READ, OTHERS_ENTER] = [0o004, 0o001];

/** A folder that others may not enter keeps everything below it private. It comes first, since it may keep us out too. */
async function isOpenToAll(path: string): Promise<boolean> {
  if (path !== '/' && !(await isOpenToAll(dirname(path)))) return false;
  const stats = await stat(path).catch(unlessMissing);
  return Boolean(stats && stats.mode & (stats.isDirectory() ? OTHERS_ENTER : OTHERS_READ));
}

export async function checkModes(
  settings: Settings,
  configFile?: string,
  etcDir?: string,
): Promise<Verdict[]> {
  const { spoolDir, dataDir, keysDir, cdrCopyDir, cdrPlaybackDir } = settings;
  const contents = [
    [spoolDir, 'raw audio'],
    [join(dataDir, 'recordings'), 'the recordings'],
    [join(dataDir, 'callreel.db'), 'the database'],
    [join(keysDir, 'signing.pem'), 'the signing key'],
    [cdrCopyDir, 'the recordings'],
    [cdrCopyDir && cdrPlaybackDir, 'the recordings that were played'],
    [configFile, 'our passwords'],
    ...['ari', 'manager'].map((name) => [etcDir && join(etcDir, `${name}_callreel.conf`), 'a password']),
  ];
  const verdicts: Verdict[] = [];
  for (const [path, content] of contents) {
    try {
      if (path && (await isOpenToAll(resolve(path))))
        verdicts.push(
          fault(
            `every local user can read ${content} in ${path}`,
            unlessFreePbx(`Run "chmod o-rwx '${path}'".`),
          ),
        );
    } catch (error) {
      verdicts.push(unchecked(`${path}: ${reasonWithoutPath(error)}`));
    }
  }
  if (!etcDir) verdicts.push(unchecked('the include files: Asterisk has not said where they are'));
  return orElse(verdicts, 'other local users cannot read our audio, keys or passwords');
}

/** ARI has no list of allowed addresses, and answers wherever Asterisk's HTTP server does. */
export async function checkAriAddress(pbx: Inspector): Promise<Verdict[]> {
  const lines = await pbx.config('http.conf');
  const plain = valueIn(lines, 'general', 'bindaddr') ?? '0.0.0.0';
  const hasTls = isTrue(valueIn(lines, 'general', 'tlsenable'));
  const servers = {
    bindaddr: plain,
    ...(hasTls && { tlsbindaddr: valueIn(lines, 'general', 'tlsbindaddr') ?? plain }),
  };
  const verdicts = Object.entries(servers)
    .filter(([, address]) => !/^(127\.|localhost\b|::1$|\[::1\])/.test(address))
    .map(([name, address]) =>
      advice(
        `ARI answers on ${address}, where one password gives control of every call`,
        unlessFreePbx(
          `Set "${name} = 127.0.0.1" in http.conf, and run "module reload http" in Asterisk. If WebRTC phones need that port, put a proxy in front that passes only /ws.`,
        ),
      ),
    );
  return orElse(verdicts, `ARI answers on ${plain} only`);
}
