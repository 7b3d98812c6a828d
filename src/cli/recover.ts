import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { AmiSession } from '../asterisk/ami.js';
import { Link } from '../asterisk/link.js';
import { AmiRecorders } from '../asterisk/recorders.js';
import { ChannelGone } from '../calls/live/errors.js';
import { Recorder } from '../calls/live/recorder.js';
import { interruptedCalls } from '../calls/live/recovery.js';
import { withDeadline } from '../lib/deadline.js';
import { type Settings, loadSettings } from '../settings/settings.js';
import { Spool } from '../spool/spool.js';
import { type Configured, configuredCommand, failingInOneLine } from './command.js';
import { createLog } from './log.js';

const CONNECT_MS = 3000;

export function recoverCommand(): Command {
  return configuredCommand('recover')
    .description('finish the segment rollovers and pauses that a killed serve left half done')
    .action(({ config }: Configured) => failingInOneLine(() => recover(loadSettings(config))));
}

async function recover(settings: Settings): Promise<void> {
  const [log, spool] = [createLog(settings), new Spool(settings.spoolDir, 'recovery-draft')];
  const calls = interruptedCalls(spool, log);
  if (calls.length === 0) return;

  const ami = new Link('AMI', (fail) => new AmiSession(settings, fail), log);
  const connected = new Promise<void>((resolve) => void ami.keepConnected(resolve));
  // Without AMI the fences still go up, and each call then reports its own failure.
  await withDeadline(CONNECT_MS, connected).catch(() => undefined);
  const pbx = new AmiRecorders(ami, spool);
  const finishing = calls.map(async (call) => {
    try {
      await new Recorder(call, spool, pbx, log, sleep).reconcile();
      log.warn({ callId: call.id }, 'finished a step that serve left half done');
    } catch (error) {
      if (error instanceof ChannelGone) return;
      log.error({ callId: call.id, err: error }, 'could not finish a step that serve left half done');
      process.exitCode = 1;
    }
  });
  await Promise.all(finishing);
  ami.close();
}
