import { Command } from 'commander';

export interface Configured {
  config?: string;
}

export const configuredCommand = (name: string) =>
  new Command(name).option('--config <file>', 'NAME=value lines; the environment overrides them');

export function fail(line: string): void {
  console.error(line);
  process.exitCode = 1;
}
