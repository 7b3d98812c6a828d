import { type Command, InvalidArgumentError, Option } from 'commander';
import { Inspector } from '../asterisk/inspector.js';
import { Trunks, patternOf } from '../calls/model/trunks.js';
import { reasonOf } from '../lib/errors.js';
import type { ClockOptions } from '../reconcile/cdr-clock.js';
import { CdrError } from '../reconcile/cdr-error.js';
import { type Reason, type Summary, type Unrecorded, reconcile } from '../reconcile/reconcile.js';
import { DATE_ORDERS } from '../reconcile/wall-time.js';
import { pbxFields } from '../settings/fields.js';
import { SettingsError, loadPbxSettings, loadTrunks } from '../settings/settings.js';
import { parseTimezone } from './batch-options.js';
import { type Configured, configuredCommand } from './command.js';
import { withBackend } from './installation.js';

type Flags = Configured & ClockOptions & { json?: true; trunks?: string[] };

const REASONS: Record<Reason, string> = {
  'not-in-archive': 'not in the archive',
  missed: 'missed: nothing recorded it',
  absent: 'absent: the call has no audio',
  failed: 'failed: its merge did not succeed',
  unfinished: 'unfinished: it is live, or waits for its merge',
};

export function reconcileCommand(): Command {
  return configuredCommand('reconcile')
    .description("list a CDR file's answered trunk calls that have no recording; exit 1 if there are any")
    .argument('<cdr.csv>', "Asterisk's Master.csv, or FreePBX's export")
    .option('--json', 'print one JSON object in place of lines')
    .option('--trunks <names>', 'in place of CALLREEL_TRUNKS', parseTrunks)
    .option('--timezone <zone>', "of the file's times, such as Europe/London or UTC", parseTimezone)
    .addOption(new Option('--date-order <order>', 'of dates such as 01/02/2026').choices(DATE_ORDERS))
    .action(async (file: string, flags: Flags) => {
      const trunks = await trunksOf(flags);
      await withBackend(flags.config, async ({ database }) => {
        const output = flags.json ? jsonOutput() : textOutput();
        const report = (calls: Unrecorded[]) => print(calls.map(output.call).join(''));
        const summary = await reconcile(file, { ...flags, database, trunks, report }).catch(
          (error: unknown) => {
            throw error instanceof CdrError ? notChecked(`${file}: ${error.message}`) : error;
          },
        );
        await print(output.summary(summary));
        if (summary.unrecorded > 0) process.exitCode = 1;
      });
    });
}

const notChecked = (why: string) => new SettingsError(`Nothing was checked. ${why}`);

function parseTrunks(text: string): string[] | undefined {
  const { data, error } = pbxFields.trunks.safeParse(text);
  if (error) throw new InvalidArgumentError(`It ${error.issues[0]?.message ?? 'is wrong'}.`);
  return data;
}

async function trunksOf({ config, trunks: given }: Flags): Promise<Trunks> {
  const names = given ?? loadTrunks(config);
  const trunks = new Trunks(names ? patternOf(names) : await askPbx(config));
  if (!trunks.areKnown) throw notChecked('No trunk is known. Name the trunks with --trunks.');
  return trunks;
}

/** FreePBX's module tells the PBX its trunks, and leaves the setting unset. */
async function askPbx(config?: string): Promise<string> {
  let inspector;
  try {
    inspector = new Inspector(loadPbxSettings(config));
    await inspector.signIn();
    return (await inspector.get('CALLREEL_TRUNKS')) ?? '';
  } catch (error) {
    throw notChecked(
      `CALLREEL_TRUNKS is not set, and the PBX cannot be asked: ${reasonOf(error)}. Name the trunks with --trunks.`,
    );
  } finally {
    inspector?.close();
  }
}

/** Waits for a slow reader, so that a long list is never held in memory. One that has gone is no failure. */
function print(text: string): Promise<unknown> {
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', () => undefined);
  return new Promise((resolve) => process.stdout.write(text, resolve));
}

function jsonOutput() {
  const opening = '{"calls":[';
  let isFirst = true;
  return {
    call: (call: Unrecorded) => {
      const before = isFirst ? opening : ',';
      isFirst = false;
      return before + JSON.stringify(call);
    },
    summary: (summary: Summary) => `${isFirst ? opening : ''}],${JSON.stringify(summary).slice(1)}\n`,
  };
}

const textOutput = () => ({ call: callLine, summary: summaryLines });

const shown = (isoTime: string) => isoTime.replace('.000', '');

function callLine({
  line,
  startedAt,
  durationMs,
  from,
  to,
  trunk,
  reason,
  callId,
  missedAt,
}: Unrecorded): string {
  const at = missedAt ? ` at ${missedAt.context},${missedAt.extension},${missedAt.priority}` : '';
  const call = `${shown(startedAt)}, ${durationMs / 1000} s on ${trunk}, ${from || 'unknown'} to ${to || 'unknown'}`;
  // A caller chooses the number, and must not get to steer a terminal with it.
  return `${`line ${line}: ${call}: ${REASONS[reason]}${at}${callId ? ` (${callId})` : ''}`.replace(/\p{Cc}/gu, ' ')}\n`;
}

function summaryLines(summary: Summary): string {
  const { rows, otherLines, timezone, trunks, since, until } = summary;
  const counts: [number, string][] = [
    [summary.answered, `answered calls on ${trunks.join(', ')}, from ${shown(since)} to ${shown(until)}`],
    [summary.recorded, '  recorded'],
    [summary.excluded, '  excluded by a rule or a setting'],
    [summary.deleted, '  recorded, and deleted by retention or by a person'],
    [summary.erased, '  recorded and erased, as far as their start times show'],
    [summary.unrecorded, '  WITHOUT A RECORDING'],
    [summary.ivrOnly, 'more that reached only an IVR or voicemail, and are not in the archive'],
  ];
  const skipped = otherLines > 0 ? ` Other lines, such as titles: ${otherLines}.` : '';
  const doubt = summary.hasSeconds
    ? ''
    : '\nIts times have no seconds, so a call may be taken for another of the same minute.';
  const table = counts.map(([count, what]) => `${String(count).padStart(8)} ${what}\n`);
  return `Read ${rows} rows, with their times in ${timezone}.${skipped}${doubt}\n${table.join('')}`;
}
