import { createPrivateKey } from 'node:crypto';
import { constants, rmSync } from 'node:fs';
import { access, mkdtemp, readFile, stat, statfs, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { toneFiles } from '../asterisk/tones.js';
import { AgeKeys } from '../recordings/encryption.js';
import { findProgram } from '../audio/program.js';
import { writeMp3 } from '../audio/write-mp3.js';
import type { StoreSettings } from '../settings/settings.js';
import { reasonOf, reasonWithoutPath } from '../lib/errors.js';
import { readRoles } from '../auth/roles-file.js';
import { type Verdict, advice, fault, ok } from './finding.js';

const GB = 1e9;
/** Two sides of 8 kHz, 16-bit audio fill this in under two hours of calls. */
const LEAST_FREE = 0.2 * GB;
const AMPLE_FREE = 2 * GB;

export const exists = (path: string) =>
  stat(path).then(
    () => true,
    (error: unknown) => (error as NodeJS.ErrnoException).code !== 'ENOENT',
  );

/** `serve` makes a missing folder, so the nearest one above it is what counts. */
const nearest = async (path: string): Promise<string> =>
  (await exists(path)) ? path : nearest(dirname(path));

/** A fault for the first of a folder and its subfolders that we could not use or make. */
export async function folderFault(setting: string, root: string, ...subfolders: string[]) {
  for (const folder of [root, ...subfolders.map((name) => join(root, name))]) {
    try {
      await access(`${await nearest(folder)}/`, constants.R_OK | constants.W_OK | constants.X_OK);
    } catch (error) {
      return fault(
        `we cannot use the folder ${folder}: ${reasonWithoutPath(error)}`,
        `Run "mkdir -p '${root}' && chown -R USER '${root}'" for serve's user, or set CALLREEL_${setting} to another folder.`,
      );
    }
  }
  return undefined;
}

export async function withTempFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'callreel-doctor-'));
  const clear = () => rmSync(folder, { recursive: true, force: true });
  process.once('exit', clear);
  try {
    return await work(folder);
  } finally {
    process.off('exit', clear);
    clear();
  }
}

export async function checkDisk(setting: string, folder: string): Promise<Verdict> {
  const { bavail, bsize, files, ffree } = await statfs(await nearest(folder));
  const free = bavail * bsize;
  const message = `${folder} has ${(free / GB).toFixed(2)} GB free`;
  const remedy = `Free some space there, or move CALLREEL_${setting} to a larger disk. An hour of a call takes 115 MB until it is merged, and 14 MB after.`;
  if (files > 0 && ffree < 1000) return fault(`${folder} has room for only ${ffree} more files`, remedy);
  if (free < LEAST_FREE) return fault(message, remedy);
  return free < AMPLE_FREE ? advice(message, remedy) : ok(message);
}

/** Merges a tone, since a lame that is on PATH but broken fails every merge. */
export function checkEncoder(): Promise<Verdict> {
  const lame = findProgram('lame');
  return withTempFolder(async (folder) => {
    const left = join(folder, 'tone.sln');
    await writeFile(left, Object.values(toneFiles()));
    try {
      await writeMp3(
        {
          plan: { pieces: [{ kind: 'segment', left }], gap: 'skip', tags: { title: 'doctor' } },
          outFile: join(folder, 'tone.mp3'),
          partFile: join(folder, 'tone.part'),
          encoder: 'auto',
        },
        AbortSignal.timeout(10_000),
      );
    } catch (error) {
      const remedy = lame ? `Reinstall or remove ${lame}.` : 'Install lame, or run "npm ci" again.';
      return fault(`${lame ?? 'the npm encoder'} cannot make an MP3: ${reasonOf(error)}`, remedy);
    }
    if (lame) return ok(`${lame} is in use, and made an MP3`);
    return advice(
      'the npm encoder (wasm-media-encoders) is in use and works, at nearly three times the CPU of lame',
      'Install lame ("apt-get install lame") on the PATH of serve.',
    );
  });
}

export async function checkKeys({ keysDir, ageRecipients, speechUrl }: StoreSettings): Promise<Verdict[]> {
  const unusable = await folderFault('KEYS_DIR', keysDir, 'trusted');
  if (unusable) return [unusable];
  const verdicts = [await checkSigningKey(join(keysDir, 'signing.pem'))];
  if (ageRecipients.length === 0) return verdicts;

  const keys = new AgeKeys(keysDir);
  // The library's message about a bad key could quote it.
  const ours = await keys.recipients().catch((): string[] => []);
  if (ours.some((recipient) => ageRecipients.includes(recipient)))
    return [...verdicts, ok(`${keys.file} has a secret key for CALLREEL_AGE_RECIPIENTS`)];
  return [
    ...verdicts,
    fault(
      `we can read no secret key for CALLREEL_AGE_RECIPIENTS in ${keys.file}, so new recordings cannot be played ${speechUrl ? 'or scanned ' : ''}here`,
      `Put the key back in that file, readable by serve's user. Or run "callreel keys generate", and use the setting that it prints.`,
    ),
  ];
}

async function checkSigningKey(file: string): Promise<Verdict> {
  if (!(await exists(file))) return ok(`there is no ${file} yet, and serve can make it`);
  const type = await readFile(file)
    .then((pem) => createPrivateKey(pem).asymmetricKeyType)
    .catch(() => undefined);
  if (type !== 'ed25519')
    return fault(
      `we cannot read ${file} as an Ed25519 key`,
      "Restore it from a backup, readable by serve's user.",
    );
  if ((await stat(file)).mode & 0o007)
    return advice(`every user has rights to ${file}`, `Run "chmod 600 '${file}'".`);
  return ok(`${file} is a sound signing key`);
}

export function checkRoles(file: string): Verdict {
  try {
    return ok(`${file} gives roles to ${readRoles(file).size} groups`);
  } catch (error) {
    return fault(reasonOf(error), 'Fix the roles file. Until then, nobody can use single sign-on.');
  }
}
