#!/usr/bin/env node
import { Command, CommanderError } from 'commander';

/** Loaded on demand, so that `merge` does not pay for a database driver or a web server. */
const commands: Record<string, () => Promise<Command>> = {
  merge: async () => (await import('./merge.js')).mergeCommand(),
};

const program = new Command('callreel').description('Call recording for Asterisk').exitOverride();
const named = commands[process.argv[2] ?? ''];
for (const load of named ? [named] : Object.values(commands)) {
  program.addCommand((await load()).copyInheritedSettings(program));
}

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error.exitCode === 0 ? 0 : 2;
}
