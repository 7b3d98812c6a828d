import { InvalidArgumentError, Option } from 'commander';
import { SCHEME_NAMES, type SchemeName } from '../import/schemes.js';
import { isTimeZone } from '../reports/time-zone.js';

// What `merge` and `import` have in common.

export interface NamingFlags {
  scheme?: SchemeName;
  timezone: string;
}

export const schemeOption = () =>
  new Option('--scheme <name>', 'how the files are named; it is detected unless given').choices(SCHEME_NAMES);

export const timezoneOption = () =>
  new Option('--timezone <zone>', 'of the times in names, such as Europe/London')
    .default(Intl.DateTimeFormat().resolvedOptions().timeZone, "this host's")
    .argParser(parseTimezone);

export function parseTimezone(name: string): string {
  if (!isTimeZone(name)) throw new InvalidArgumentError('Use an IANA name, such as Europe/London.');
  return name;
}

/** The first signal stops the batch cleanly. A reader that has gone, as with `| head`, is no reason to stop. */
export function whenInterrupted(stop: () => unknown): AbortSignal {
  const interruption = new AbortController();
  const interrupt = () => {
    interruption.abort();
    void stop();
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt).once('SIGHUP', interrupt);
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  return interruption.signal;
}
