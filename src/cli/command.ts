import { Command } from 'commander';
import { reasonOf } from '../lib/errors.js';
import { SettingsError } from '../settings/error.js';

export interface Configured {
  config?: string;
}

export const configuredCommand = (name: string) =>
  new Command(name).option('--config <file>', 'NAME=value lines; the environment overrides them');

export function fail(line: string): void {
  console.error(line);
  process.exitCode = 1;
}

/** For set-up work, whose failures are the host's and need no stack. */
export async function failingInOneLine(work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (error instanceof SettingsError) throw error;
    fail(`callreel: ${reasonOf(error)}`);
  }
}
