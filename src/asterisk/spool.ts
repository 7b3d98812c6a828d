import fs from 'node:fs';
import type { CallSpool, Side } from '../calls/ports.js';
import type { CallRecord, Fact, Observation, Step } from '../calls/record.js';
import { formatFact, formatStep, parseFacts, parseStep } from './journal.js';

const ID = String.raw`\d{8}T\d{6}Z-[0-9a-f]{16}`;
const FIRST_FILE = new RegExp(String.raw`^(${ID})\.(?:journal|1\.step)$`);
const WHOLE_ID = new RegExp(`^${ID}$`);

export const isCallId = (text: string) => WHOLE_ID.test(text);

/** One second of 8 kHz, 16-bit audio. */
const TAIL_BYTES = 16_000;

/**
 * The folder that Asterisk and callreel share: ID.journal, ID.N.step, and ID.N/ with step N's audio.
 * Its calls are synchronous, since each is a few bytes on the local disk and a pause must not queue
 * behind other I/O.
 */
export class Spool implements CallSpool {
  constructor(readonly dir: string) {}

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

  append(id: string, fact: Observation): void {
    fs.appendFileSync(this.#path(id, 'journal'), formatFact(fact));
  }

  /**
   * The dialplan appends, and wins if its line is first. We link a finished file into place instead: an empty one
   * would for a moment read as a pause, and a toggle key would resume from it.
   */
  claim(id: string, number: number, step: Step): boolean {
    const [draft, file] = [this.#path(id, 'draft'), this.#path(id, `${number}.step`)];
    try {
      // A draft left by a crash may be a step's file already.
      fs.rmSync(draft, { force: true });
      fs.writeFileSync(draft, formatStep(step));
      fs.linkSync(draft, file);
      return true;
    } catch (error) {
      if (stat(file)) return false;
      // A full disk still has room for an empty file, and that is a pause.
      if (step.state !== 'recording') fs.appendFileSync(file, '');
      throw error;
    } finally {
      fs.rmSync(draft, { force: true });
    }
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

  /** The files that exist of a step's segment, or undefined if there are none. */
  segmentFiles(id: string, number: number): { left?: string; right?: string } | undefined {
    if (!this.hasStarted(id, number)) return undefined;
    const files = Object.entries(this.segmentPaths(id, number)).filter(([, file]) =>
      fs.lstatSync(file, { throwIfNoEntry: false }),
    );
    return files.length > 0 ? Object.fromEntries(files) : undefined;
  }

  sizeOf(id: string, number: number, side: Side): number {
    try {
      return stat(this.segmentPaths(id, number)[side])?.size ?? 0;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return 0;
      throw error;
    }
  }

  isSilentAt(id: string, number: number, side: Side, size: number): boolean | undefined {
    if (size < TAIL_BYTES) return undefined;
    const descriptor = fs.openSync(this.segmentPaths(id, number)[side], 'r');
    try {
      fs.readSync(descriptor, lastSecond, 0, TAIL_BYTES, size - TAIL_BYTES);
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
    fs.rmSync(this.#path(id, 'draft'), { force: true });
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

  /** A step that cannot be read is a pause, unless its audio shows otherwise. */
  #step(id: string, number: number): Step | undefined {
    const file = this.#path(id, `${number}.step`);
    const text = readIfPresent(file);
    if (text === undefined) return undefined;
    return (
      parseStep(text) ?? {
        at: Math.round(stat(file)?.mtimeMs ?? 0),
        state: this.hasStarted(id, number) ? 'recording' : 'paused',
        source: 'dialplan',
        actor: 'unknown',
        leg: '',
        writer: 'leg',
      }
    );
  }

  #path(id: string, suffix: string | number): string {
    return `${this.dir}/${id}.${suffix}`;
  }
}

const lastSecond = Buffer.alloc(TAIL_BYTES);
const silence = Buffer.alloc(TAIL_BYTES);

const stat = (file: string) => fs.statSync(file, { throwIfNoEntry: false });

function readIfPresent(file: string): string | undefined {
  return stat(file) && fs.readFileSync(file, 'utf8');
}
