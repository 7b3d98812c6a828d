import { Command } from 'commander';
import { parseRules } from '../settings/rules-syntax.js';
import { readTextFile } from '../settings/text-file.js';

export function rulesCommand(): Command {
  return new Command('rules')
    .description('check a rules file for FastAGI, and print each rule as it is understood')
    .argument('<file>')
    .action((file: string) => {
      for (const { line, when, begins, announcement, tags } of parseRules(
        readTextFile(file, 'rules file'),
        file,
      )) {
        const conditions = Object.entries(when).map(
          ([name, { source }]) => `${name} is ${source.slice(4, -2)}`,
        );
        const actions = [
          `begins ${begins}`,
          announcement && `announces ${announcement}`,
          tags.length > 0 && `tags ${tags.join()}`,
        ];
        console.log(
          `line ${line}: ${conditions.join(' and ') || 'any call'}: ${actions.filter(Boolean).join(', ')}`,
        );
      }
    });
}
