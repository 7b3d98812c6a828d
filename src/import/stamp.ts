import { createHash } from 'node:crypto';
import { closeSync, fstatSync, readSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { wrapFileError } from '../lib/errors.js';
import { openForReading } from '../audio/formats.js';
import { readId3Comment } from '../audio/id3.js';
import { declaredStreamBytes, FRAME_BYTES } from '../audio/info-frame.js';
import type { MergePlan } from '../audio/plan.js';
import type { CallContents } from './found-call.js';

/** Keeps a stamp well within the length of an ID3 comment. */
export const MAX_FILES_A_CALL = 2000;
const STAMP = /^callreel merge (?<recipe>\w+) from (?<sources>[\w ]+)$/;

/** What an MP3 was made from. It travels in the MP3's comment, so the two can never disagree. */
export interface Stamp {
  /** Changes with any input or option, but not when the folder is moved. */
  recipe: string;
  /** One digest for each input's path. */
  sources: string[];
}

export function stampOf(call: CallContents, options: Pick<MergePlan, 'gap' | 'mono' | 'silenceDtmf'>): Stamp {
  const files = call.files.toSorted().map((path) => {
    try {
      const { size, mtimeMs } = statSync(path);
      return [basename(path), size, mtimeMs];
    } catch (error) {
      throw wrapFileError('read', path, error);
    }
  });
  const shape = call.pieces.map((piece) => (piece.kind === 'pause' ? piece.durationMs : Object.keys(piece)));
  const recipe = [files, shape, call.details.startMs, call.live, options.gap, options.mono];
  return {
    recipe: digest(JSON.stringify([...recipe, options.silenceDtmf]), 24),
    sources: call.files.map((path) => digest(path, 10)),
  };
}

export const formatStamp = ({ recipe, sources }: Stamp): string =>
  `callreel merge ${recipe} from ${sources.join(' ')}`;

/** Null for a file that is not ours. One that was cut short matches no recipe. */
export function readStamp(mp3: string): Stamp | null {
  let fd: number | undefined;
  try {
    fd = openForReading(mp3);
    const head = Buffer.allocUnsafe(65_536);
    const tag = readId3Comment(head.subarray(0, readSync(fd, head)));
    const { recipe, sources } = STAMP.exec(tag?.comment ?? '')?.groups ?? {};
    if (!tag || !recipe || !sources) return null;
    const { size } = fstatSync(fd);
    const info = head.subarray(tag.length, Math.min(size, tag.length + FRAME_BYTES));
    return {
      recipe: declaredStreamBytes(info) === size - tag.length ? recipe : '',
      sources: sources.split(' '),
    };
  } catch (error) {
    throw wrapFileError('read', mp3, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

const digest = (text: string, length: number): string =>
  createHash('sha256').update(text).digest('hex').slice(0, length);
