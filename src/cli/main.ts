#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError } from 'commander';
import { SettingsError } from '../settings/error.js';

/** Loaded on demand, so that `merge` does not pay for a database driver or a web server. */
const commands: Record<string, () => Promise<Command>> = {
  async serve() {
    // Loading alone would grow V8's young generation to 26 MB, which a service at rest never gives back.
    setFlagsFromString('--semi-space-growth-factor=1');
    return (await import('./serve.js')).serveCommand();
  },
  init: async () => (await import('./init.js')).initCommand(),
  'pbx-config': async () => (await import('./pbx-config.js')).pbxConfigCommand(),
  dialplan: async () => (await import('./dialplan.js')).dialplanCommand(),
  freepbx: async () => (await import('./freepbx.js')).freePbxCommand(),
  doctor: async () => (await import('./doctor.js')).doctorCommand(),
  worker: async () => (await import('./worker.js')).workerCommand(),
  migrate: async () => (await import('./migrate.js')).migrateCommand(),
  retry: async () => (await import('./retry.js')).retryCommand(),
  scan: async () => (await import('./scan.js')).scanCommand(),
  recover: async () => (await import('./recover.js')).recoverCommand(),
  verify: async () => (await import('./verify.js')).verifyCommand(),
  reconcile: async () => (await import('./reconcile.js')).reconcileCommand(),
  token: async () => (await import('./token.js')).tokenCommand(),
  keys: async () => (await import('./signing-and-encryption-keys.js')).keysCommand(),
  retention: async () => (await import('./retention.js')).retentionCommand(),
  'erase-again': async () => (await import('./erase-again.js')).eraseAgainCommand(),
  rules: async () => (await import('./rules.js')).rulesCommand(),
  async import() {
    // It holds the name of every file, and V8 would let garbage grow to several times that.
    setFlagsFromString('--heap-growing-percent=20');
    return (await import('./import.js')).importCommand();
  },
  merge: async () => (await import('./merge.js')).mergeCommand(),
};

const program = new Command('callreel').description('Call recording for Asterisk').exitOverride();
const named = commands[process.argv[2] ?? ''];
for (const load of named ? [named] : Object.values(commands)) {
  const command = await load();
  for (const each of [command, ...command.commands]) each.copyInheritedSettings(program);
  program.addCommand(command);
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof SettingsError) console.error(error.message);
  else if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
}
