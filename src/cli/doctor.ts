import type { Command } from 'commander';
import type { Finding, Status } from '../doctor/finding.js';
import { loadSettings } from '../settings/settings.js';
import { type Configured, configuredCommand } from './command.js';

interface Options extends Configured {
  json?: true;
  testCall?: true;
  testAlert?: true;
}

const LABELS: Record<Status, string> = {
  ok: 'ok',
  advice: 'advice',
  unchecked: 'NOT CHECKED',
  fault: 'FAULT',
};

const INDENT = ' '.repeat(12);

export function doctorCommand(): Command {
  return configuredCommand('doctor')
    .description('check the PBX and this host, and say how to fix each finding')
    .option('--json', 'print one JSON object in place of lines')
    .option('--test-call', 'also record, pause and merge a call inside the PBX, through the running serve')
    .option('--test-alert', 'also send a test alert by email, to chat and as a webhook')
    .action(async ({ config, json, testCall, testAlert }: Options) => {
      const settings = loadSettings(config);
      const { examine } = await import('../doctor/doctor.js');
      // The checks clear their files away on exit, which a signal would skip.
      for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

      const findings: Finding[] = [];
      const options = {
        withTestCall: testCall ?? false,
        withTestAlert: testAlert ?? false,
        configFile: config,
      };
      await examine(settings, options, (finding) => {
        findings.push(finding);
        if (!json) console.log(format(finding));
      });
      const count = (status: Status) => findings.filter((finding) => finding.status === status).length;
      const [faults, advice, unchecked] = [count('fault'), count('advice'), count('unchecked')];
      const summary = json
        ? JSON.stringify({ faults, advice, unchecked, findings })
        : `\nFaults: ${faults}. Advice: ${advice}. Not checked: ${unchecked}.`;
      // A server that missed its deadline may still hold a socket open.
      process.stdout.write(`${summary}\n`, () => process.exit(faults > 0 ? 1 : 0));
    });
}

function format({ status, check, message, remedy }: Finding): string {
  const line = `${LABELS[status].padEnd(INDENT.length)}${check}: ${message.replaceAll('\n', `\n${INDENT}`)}`;
  return remedy ? `${line}\n${INDENT}-> ${remedy}` : line;
}
