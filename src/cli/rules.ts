import { Command } from 'commander';
import { readRules } from '../settings/rules-file.js';

export function rulesCommand(): Command {
  return new Command('rules')
    .description('check a rules file, and print each rule as it is understood')
    .argument('<file>')
    .action((file: string) => {
      for (const { line, when, begins, announcement, beepSeconds, tags } of readRules(file)) {
        const conditions = Object.entries(when).map(([name, patterns]) => `${name} is ${patterns.join('|')}`);
        const actions = [
          `begins ${begins}`,
          announcement && `announces ${announcement}`,
          beepSeconds && `beeps every ${beepSeconds} s`,
          tags.length > 0 && `tags ${tags.join()}`,
        ];
        console.log(
          `line ${line}: ${conditions.join(' and ') || 'any call'}: ${actions.filter(Boolean).join(', ')}`,
        );
      }
    });
}
