import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from '@jest/globals';
import type { Finding } from '../../src/doctor/finding.js';
import { Callreel, MAIN } from '../lab/callreel.js';
import { Pbx } from '../lab/pbx.js';

export interface Visit {
  args?: string[];
  /** Named without CALLREEL_. */
  settings?: Record<string, string>;
  env?: Record<string, string>;
  /** A command that runs the rest of its arguments. */
  under?: string[];
  /** The command to run, if not the checkout's build. */
  program?: string[];
}

/** A lab PBX with callreel installed, to be broken and mended. Make it inside a `describe`. */
export class Installation {
  pbx: Pbx;
  app: Callreel;
  private readonly originals = new Map<string, string>();
  private isUnder = false;

  constructor(version: number, settings: Record<string, string> = {}) {
    beforeAll(async () => {
      this.pbx = await Pbx.create({ version });
      this.app = await Callreel.beside(this.pbx, settings);
      await this.app.startPbx({ withoutModules: ['res_agi'] });
    }, 600_000);
    afterAll(async () => {
      await this.app?.stop('SIGKILL');
      await this.pbx?.stop();
    });
  }

  edit(name: string, change: (text: string) => string): void {
    const file = join(this.pbx.etcDir, name);
    const text = readFileSync(file, 'latin1');
    if (!this.originals.has(file)) this.originals.set(file, text);
    expect(change(text)).not.toBe(text);
    writeFileSync(file, change(text), 'latin1');
  }

  restartUnder(under: string[]): Promise<void> {
    this.isUnder = true;
    return this.pbx.restart(under);
  }

  async fix(): Promise<void> {
    if (this.originals.size === 0 && !this.isUnder) return;
    this.isUnder = false;
    for (const [file, text] of this.originals) writeFileSync(file, text, 'latin1');
    this.originals.clear();
    await this.pbx.restart();
  }

  /** Every run is also held to printing no secret. */
  async run({ args = [], settings, env, under = [], program = [process.execPath, MAIN] }: Visit = {}) {
    const all = Object.entries({ ...this.app.settings, ...settings });
    const variables = Object.fromEntries(all.map(([name, value]) => [`CALLREEL_${name}`, value]));
    const [file, ...rest] = [...under, ...program, 'doctor', ...args];
    const result = await new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) =>
      execFile(
        file,
        rest,
        { env: { PATH: process.env.PATH, ...variables, ...env } },
        (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr }),
      ),
    );
    for (const [name, value] of all)
      if (/PASSWORD|TOKEN|SECRET/.test(name)) expect(result.stdout + result.stderr).not.toContain(value);
    return result;
  }

  /** Findings by status, each as "check: message -> remedy". */
  async examine(visit: Visit = {}) {
    const { code, stdout, stderr } = await this.run({ ...visit, args: ['--json', ...(visit.args ?? [])] });
    expect(stderr).toBe('');
    const findings: Finding[] = JSON.parse(stdout).findings;
    const having = (status: string) =>
      findings
        .filter((finding) => finding.status === status)
        .map(({ check, message, remedy }) => `${check}: ${message} -> ${remedy}`);
    expect(code).toBe(having('fault').length > 0 ? 1 : 0);
    return {
      ok: having('ok'),
      advice: having('advice'),
      unchecked: having('unchecked'),
      faults: having('fault'),
      stdout,
    };
  }
}

export const like = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));
export const including = (...patterns: RegExp[]) => expect.arrayContaining(like(...patterns));
