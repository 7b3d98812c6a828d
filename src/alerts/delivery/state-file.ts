import { stat, writeFile } from 'node:fs/promises';
import { z } from 'zod';
import { readIfPresent, writeAtomically } from '../../lib/atomic-file.js';
import { codeOf } from '../../lib/errors.js';
import { CONDITION_NAMES } from '../alert.js';
import type { Notice, Tracked } from './notices.js';

/** What must outlast a restart. It is in a file, since the database may be what is down. */
export interface State {
  tracked: Tracked[];
  /** By the channel's id. */
  waiting: Record<string, Notice[]>;
}

const time = z.int().min(0).max(8.64e15);
const notice = z.object({
  condition: z.enum(CONDITION_NAMES),
  subject: z.string().nullable(),
  title: z.string(),
  detail: z.string(),
  raisedAt: time,
  clearedAt: time.nullable(),
});
const state = z.object({
  tracked: z.array(z.object({ latest: notice, goneAt: time.nullable(), relapses: z.int().min(0) })),
  waiting: z.record(z.string(), z.array(notice)),
});

/** The file is padded with spaces to this size, so that it can be rewritten in place on a full disk. */
const RESERVED_BYTES = 64 * 1024;

export async function readState(file: string): Promise<State | undefined> {
  const text = await readIfPresent(file);
  if (text === undefined) return undefined;
  const { data } = state.safeParse(JSON.parse(text));
  if (!data) throw new Error('it is not a list of alerts');
  return data;
}

export async function writeState(file: string, json: string): Promise<void> {
  const paddedTo = (size: number) => json + ' '.repeat(Math.max(0, size - Buffer.byteLength(json)));
  try {
    await writeAtomically(file, paddedTo(RESERVED_BYTES));
  } catch (error) {
    if (!['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '')) throw error;
    const size = (await stat(file).catch(() => undefined))?.size ?? 0;
    if (size < Buffer.byteLength(json)) throw error;
    await writeFile(file, paddedTo(size), { flag: 'r+', flush: true });
  }
}
