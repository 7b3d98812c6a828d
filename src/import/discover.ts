import { closeSync, lstatSync, opendirSync, readSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileLengthMs, looksLikeAudio } from '../audio/foreign-formats.js';
import { openForReading } from '../audio/formats.js';
import { wrapFileError } from '../lib/errors.js';
import { isCallId, Spool } from '../spool/spool.js';
import type { FoundCall } from './found-call.js';
import { Links, bestFirst, groupBy, statOf, withoutCopies } from './copies.js';
import { type NamedFile, namedCalls } from './named-calls.js';
import { type SchemeName, namesOneCall, parseName } from './schemes.js';
import { spoolCall } from './spool-call.js';

const MAX_FILES = 1_000_000;
const AUDIO_MAGIC = /^(RIFF....WAVE|RF64|ID3|OggS|fLaC|#!AMR|\.snd|FORM....AIF)/s;

export interface SearchOptions {
  scheme?: SchemeName;
  /** For a caller that does not know files by their contents. */
  skipLinks?: boolean;
  /** Why an audio file is to be left alone, if it is. With an empty reason it is not mentioned. */
  exclude?: (path: string) => string | undefined;
}

/** The audio among files and folders. Links are followed, and nothing is counted twice. */
export class Discovery {
  /** Audio files that become no call. */
  readonly ignored: { path: string; reason: string }[] = [];
  /** Paths that could not be searched, each with its cause. */
  readonly errors: string[] = [];
  /** A call's key, a NUL and a path, so that sorting brings a call's files together. An archive has too many for more. */
  readonly #files: string[] = [];
  /** By the path that the call's files begin with. */
  readonly #spooled = new Map<string, FoundCall>();
  readonly #folders = new Set<string>();
  readonly #links = new Links();

  constructor(
    paths: string[],
    private readonly options: SearchOptions = {},
  ) {
    for (const path of paths) {
      this.#attempt(path, () => {
        if (statSync(path).isDirectory()) this.#addFolder(realpathSync(path));
        else this.#addArgument(realpathSync(dirname(path)), basename(path));
      });
      if (this.#isFull()) throw new Error(`there are over ${MAX_FILES} files; take a few folders at a time`);
    }
    this.#files.sort();
  }

  get fileCount(): number {
    return this.#files.length;
  }

  /** Of those that may be one recording, the one with the better name or audio comes first. */
  async *calls(signal?: AbortSignal): AsyncGenerator<FoundCall> {
    const measure: typeof fileLengthMs = (path, options) => fileLengthMs(path, { ...options, signal });
    let paths = new Set<string>();
    for (const [index, entry] of this.#files.entries()) {
      const keyEnd = entry.lastIndexOf('\0') + 1;
      paths.add(entry.slice(keyEnd));
      if (this.#files[index + 1]?.startsWith(entry.slice(0, keyEnd))) continue;
      const files = [...paths].map((path) => this.#named(path));
      for (const own of candidatesAmong(await withoutCopies(files, signal))) {
        if (signal?.aborted) return;
        if (this.options.skipLinks && this.#links.meet(own)) continue;
        yield* await namedCalls(own, measure);
      }
      paths = new Set();
    }
    yield* this.#spooled.values();
  }

  #named(path: string): NamedFile {
    const name = parseName(basename(path), this.options.scheme);
    const isGuessed = name.series !== undefined && !this.options.scheme;
    return { ...name, path, modifiedMs: isGuessed ? statOf(path)?.mtimeMs : undefined };
  }

  #addArgument(folder: string, name: string): void {
    const id = basename(name, '.journal');
    if (isCallId(id)) this.#addSpooled(new Spool(folder), id);
    else if (looksLikeAudio(name))
      this.#addFile(join(folder, name), lstatSync(join(folder, name)).isSymbolicLink());
    else throw new Error('it is neither a journal, nor named as an audio file');
  }

  #addFolder(folder: string): void {
    if (this.#folders.has(folder) || this.#isFull()) return;
    this.#folders.add(folder);
    const [entries, subfolders] = [opendirSync(folder), [] as string[]];
    for (let entry; (entry = entries.readSync());) {
      const [path, isLink, isFile] = [join(folder, entry.name), entry.isSymbolicLink(), entry.isFile()];
      const [, id = ''] = /^(.*)\.(?:journal|1\.step)$/.exec(entry.name) ?? [];
      const isFolder = entry.isDirectory();
      this.#attempt(path, () => {
        if (isCallId(id)) this.#addSpooled(new Spool(folder), id);
        else if (isFolder || (isLink && statSync(path, { throwIfNoEntry: false })?.isDirectory()))
          subfolders.push(path);
        else if (looksLikeAudio(path)) this.#addFile(path, isLink);
        else if (isFile && beginsAsAudio(path))
          this.ignored.push({ path, reason: 'it holds audio, but its extension is not that of audio' });
      });
    }
    entries.closeSync();
    for (const path of subfolders.filter((each) => !this.#spooled.has(each.replace(/\.\d+$/, ''))))
      this.#attempt(path, () => this.#addFolder(realpathSync(path)));
  }

  #addFile(path: string, isLink: boolean): void {
    const reason = this.options.exclude?.(path);
    if (reason) this.ignored.push({ path, reason });
    if (reason !== undefined) return;
    if (isLink && this.options.skipLinks) this.#links.addSymbolic(path);
    const name = parseName(basename(path), this.options.scheme);
    const unknown = `${isLink ? 4 : 3}${join(dirname(path), name.stem)}`;
    // The digit sorts names that tell more first. A series may run past midnight into the next day's folder.
    const key = namesOneCall(name)
      ? `1${name.stem}`
      : name.series === undefined
        ? unknown
        : `2${name.series}`;
    this.#files.push([key, path].join('\0'));
  }

  #addSpooled(spool: Spool, id: string): void {
    this.#spooled.set(join(spool.dir, id), spoolCall(spool, id));
  }

  #isFull(): boolean {
    return this.#files.length + this.#spooled.size + this.ignored.length > MAX_FILES;
  }

  #attempt(path: string, step: () => void): void {
    try {
      step();
    } catch (error) {
      this.errors.push(wrapFileError('read', path, error).message);
    }
  }
}

/** The files of each call, or of each series, among those that share a key. */
function candidatesAmong(files: NamedFile[]): NamedFile[][] {
  if (files[0]?.series !== undefined) return [files];
  return bestFirst(groupBy(files, ({ scheme, path }) => (scheme === 'unknown' ? path : dirname(path))));
}

/** A file that cannot be read is taken for what its name says. */
function beginsAsAudio(path: string): boolean {
  const head = Buffer.alloc(12);
  try {
    const fd = openForReading(path);
    readSync(fd, head);
    closeSync(fd);
  } catch {
    return false;
  }
  return AUDIO_MAGIC.test(head.toString('latin1')) && !path.endsWith('.part');
}
