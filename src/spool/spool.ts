import fs from 'node:fs';
import { SIDES, type Side } from '../calls/model/channels.js';
import { type Edit, editList } from '../calls/pause/edit-list.js';
import type { SegmentOnDisk } from '../calls/pause/file-position.js';
import type { CallSpool } from '../calls/live/ports.js';
import type { CallRecord, Fact, Observation, Step } from '../calls/model/record.js';
import { strangersPause } from '../calls/pause/transitions.js';
import { formatFact, formatStep, parseFacts, parseStep } from './journal.js';
import { paddingIn } from './padding.js';

const ID = String.raw`\d{8}T\d{6}Z-[0-9a-f]{16}`;
const FIRST_FILE = new RegExp(String.raw`^(${ID})\.(?:journal|1\.step)$`);
const WHOLE_ID = new RegExp(`^${ID}$`);

export const isCallId = (text: string) => WHOLE_ID.test(text);

/** One second of 8 kHz, 16-bit audio. */
const SECOND_BYTES = 16_000;
/** A step's file is written within this long of the step, unless the spool has been copied. */
const STEP_WRITE_MS = 5000;

const DRAFTS = ['draft', 'recovery-draft'] as const;

export type SpoolEdit = Edit & { left?: string; right?: string };

export const filesOf = (edits: readonly SpoolEdit[]) => [
  ...new Set(edits.flatMap(({ left, right }) => [left, right]).filter((file) => file !== undefined)),
];

/**
 * The folder that Asterisk and callreel share: ID.journal, ID.N.step, and ID.N/ with step N's audio.
 * Its calls are synchronous, since each is a few bytes on the local disk and a pause must not queue
 * behind other I/O.
 */
export class Spool implements CallSpool {
  /** `callreel recover` has a draft of its own, since it may overlap with the next `serve`. */
  constructor(
    readonly dir: string,
    private readonly draft: (typeof DRAFTS)[number] = 'draft',
  ) {}

  ids(): string[] {
    return [...new Set(fs.readdirSync(this.dir).flatMap((name) => FIRST_FILE.exec(name)?.[1] ?? []))].sort();
  }

  has(id: string): boolean {
    return isCallId(id) && Boolean(stat(this.#path(id, 'journal')) ?? stat(this.#path(id, '1.step')));
  }

  read(id: string): CallRecord {
    return { id, facts: this.facts(id), steps: this.stepsAfter(id, 0) };
  }

  facts(id: string): Fact[] {
    return parseFacts(readIfPresent(this.#path(id, 'journal')) ?? '');
  }

  stepsAfter(id: string, known: number): Step[] {
    const steps: Step[] = [];
    for (let step; (step = this.#step(id, known + steps.length + 1));) steps.push(step);
    return steps;
  }

  append(id: string, fact: Observation | string): void {
    fs.appendFileSync(this.#path(id, 'journal'), typeof fact === 'string' ? `${fact}\n` : formatFact(fact));
  }

  /**
   * The dialplan appends, and wins if its line is first. We link a finished file into place instead: an empty one
   * would for a moment read as a pause, and a toggle key would resume from it.
   */
  claim(id: string, number: number, step: Step): boolean {
    const [draft, file] = [this.#path(id, this.draft), this.#path(id, `${number}.step`)];
    try {
      // A draft left by a crash may be a step's file already.
      fs.rmSync(draft, { force: true });
      fs.writeFileSync(draft, formatStep(step));
      fs.linkSync(draft, file);
      return true;
    } catch (error) {
      if (stat(file)) return false;
      throw error;
    } finally {
      fs.rmSync(draft, { force: true });
    }
  }

  claimEmpty(id: string, number: number): void {
    fs.appendFileSync(this.#path(id, `${number}.step`), '');
  }

  setCovered(id: string, isCovered: boolean): void {
    if (isCovered) fs.appendFileSync(this.#path(id, 'covered'), '');
    else fs.rmSync(this.#path(id, 'covered'), { force: true });
  }

  unmarkEnded(id: string): void {
    fs.rmSync(this.#path(id, 'ended'), { force: true });
  }

  /** The fence is a plain file where MixMonitor would make the step's folder. */
  fence(id: string, number: number): boolean {
    const folder = this.#path(id, number);
    if (this.hasStarted(id, number)) return false;
    try {
      fs.writeFileSync(folder, '', { flag: 'a' });
      return true;
    } catch (error) {
      if (this.hasStarted(id, number)) return false;
      throw error;
    }
  }

  isFenced(id: string, number: number): boolean {
    return stat(this.#path(id, number))?.isFile() ?? false;
  }

  hasStarted(id: string, number: number): boolean {
    return stat(this.#path(id, number))?.isDirectory() ?? false;
  }

  /** Where step N's recorder writes. Left is the outside party. */
  segmentPaths(id: string, number: number): { left: string; right: string } {
    const folder = this.#path(id, number);
    return { left: `${folder}/outside.sln`, right: `${folder}/inside.sln` };
  }

  /** A file for a recorder that must write nothing. */
  sink(id: string): string {
    const file = this.#path(id, 'sink.sln');
    if (!fs.lstatSync(file, { throwIfNoEntry: false })) fs.symlinkSync('/dev/null', file);
    return file;
  }

  /** The files that exist of a step's segment, or undefined if there are none. */
  segmentFiles(id: string, number: number): { left?: string; right?: string } | undefined {
    if (!this.hasStarted(id, number)) return undefined;
    const files = Object.entries(this.segmentPaths(id, number)).filter(([, file]) =>
      fs.lstatSync(file, { throwIfNoEntry: false }),
    );
    return files.length > 0 ? Object.fromEntries(files) : undefined;
  }

  /** What goes into the call's MP3, with the files of each clip. */
  editList(record: CallRecord): SpoolEdit[] {
    const segments = record.steps.flatMap((_, index) => this.#segmentOnDisk(record, index + 1) ?? []);
    return editList(record, segments).map((edit) =>
      edit.kind === 'segment' ? { ...edit, ...this.segmentFiles(record.id, edit.step) } : edit,
    );
  }

  sizeOf(id: string, number: number, side: Side): number {
    try {
      return stat(this.segmentPaths(id, number)[side])?.size ?? 0;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return 0;
      throw error;
    }
  }

  flushedOf(id: string, number: number): { ms: number; at: number } | undefined {
    const files = Object.values(this.segmentFiles(id, number) ?? {}).flatMap((file) => stat(file) ?? []);
    const size = Math.min(...files.map((file) => file.size));
    if (size === 0 || files.length < SIDES.length) return undefined;
    return { ms: Math.floor(toMs(size)), at: Math.ceil(Math.max(...files.map((file) => file.mtimeMs))) };
  }

  isSilentAt(id: string, number: number, side: Side, size: number): boolean | undefined {
    if (size < SECOND_BYTES) return undefined;
    const descriptor = fs.openSync(this.segmentPaths(id, number)[side], 'r');
    try {
      fs.readSync(descriptor, lastSecond, 0, SECOND_BYTES, size - SECOND_BYTES);
      return lastSecond.equals(silence);
    } finally {
      fs.closeSync(descriptor);
    }
  }

  lastWrite(id: string): number {
    const segments = this.stepsAfter(id, 0).flatMap((_, index) => [
      this.#path(id, `${index + 1}.step`),
      ...Object.values(this.segmentFiles(id, index + 1) ?? {}),
    ]);
    const files = [this.#path(id, 'journal'), ...segments];
    return Math.round(Math.max(...files.map((file) => stat(file)?.mtimeMs ?? 0)));
  }

  /** Newest first, so that whatever a crash leaves is still found. */
  async remove(id: string): Promise<void> {
    for (const marker of [...DRAFTS, 'covered', 'ended', 'sink.sln'])
      fs.rmSync(this.#path(id, marker), { force: true });
    for (let number = this.stepsAfter(id, 0).length; number > 0; number--) {
      // Only audio is big enough to be worth a trip to the thread pool.
      for (const file of Object.values(this.segmentFiles(id, number) ?? {})) {
        await fs.promises.rm(file, { recursive: true });
      }
      fs.rmSync(this.#path(id, number), { recursive: true, force: true });
      fs.rmSync(this.#path(id, `${number}.step`), { force: true });
    }
    fs.rmSync(this.#path(id, 'journal'), { force: true });
  }

  /** A step that cannot be read is a pause, unless its audio shows otherwise. It ends no lock and no stop. */
  #step(id: string, number: number): Step | undefined {
    const file = this.#path(id, `${number}.step`);
    const text = readIfPresent(file);
    const step = text === undefined ? undefined : parseStep(text);
    if (step || text === undefined) return step;
    return {
      at: Math.round(stat(file)?.mtimeMs ?? 0),
      ...(this.hasStarted(id, number) ? { state: 'recording' } : strangersPause(this.#step(id, number - 1))),
      source: 'dialplan',
      actor: 'unknown',
      leg: '',
      writer: 'leg',
      unreadable: true,
    };
  }

  #segmentOnDisk({ id, steps }: CallRecord, step: number): SegmentOnDisk | undefined {
    const paths = this.segmentFiles(id, step) ?? {};
    const files = Object.values(paths).map((file) => fs.lstatSync(file));
    if (files.length === 0) return undefined;
    const isOnTime = (number: number) =>
      Math.abs((stat(this.#path(id, `${number}.step`))?.mtimeMs ?? 0) - (steps[number - 1]?.at ?? 0)) <
      STEP_WRITE_MS;
    const sizes = files.map(({ size }) => size).filter((size) => size > 0);
    // In a spool from before 0.2.0, the dialplan's times may be hours out, so its first step is checked too.
    const ours = [step, steps.findIndex(({ writer }) => writer === 'leg') + 1 || step];
    return {
      step,
      lengthMs: sizes.length > 0 ? toMs(Math.min(...sizes)) : 0,
      paddingIn: (side, part) => (paths[side] ? paddingIn(paths[side], part) : []),
      writtenAt: ours.every(isOnTime) ? Math.round(Math.max(...files.map((file) => file.mtimeMs))) : null,
    };
  }

  #path(id: string, suffix: string | number): string {
    return `${this.dir}/${id}.${suffix}`;
  }
}

const lastSecond = Buffer.alloc(SECOND_BYTES);
const silence = Buffer.alloc(SECOND_BYTES);

const toMs = (bytes: number) => (bytes * 1000) / SECOND_BYTES;

const stat = (file: string) => fs.statSync(file, { throwIfNoEntry: false });

function readIfPresent(file: string): string | undefined {
  return stat(file) && fs.readFileSync(file, 'utf8');
}
