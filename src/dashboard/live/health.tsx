import { count, gigabytes, length, NONE, percent, plural } from '../data/format.js';
import { type Live, useStatus } from '../data/live.js';
import { callsLink, link } from '../data/route.js';
import type { Call, LinkState, Status } from '../data/types.js';
import { Notice, Tile } from '../parts/layout.js';
import { useMe } from '../data/me.js';

const SLOW_MERGE_MS = 300_000;
const SLOW_REMOVAL_MS = 5000;
const LOW_SPACE = 0.1;

export function StatusTiles({ live }: { live: Live }) {
  const status = useStatus();
  // The counts are of every call, so a limited token gets none.
  if (useMe().limits) return null;
  const heard = live.trouble === 'No connection' ? undefined : live.data;
  const data = status.error || !heard ? undefined : (status.data as Status | undefined);
  const unknown = { value: NONE, note: 'Not known' };
  return (
    <>
      <div class="tiles">
        <Tile
          label="Live calls"
          href={callsLink({ state: 'live' })}
          {...(heard && !live.trouble ? calls(heard.items) : unknown)}
        />
        <Tile label="PBX link" {...(heard ? pbxLink(heard.pbx, live.trouble) : unknown)} />
        <Tile label="Merge queue" {...(data ? queue(data.merge) : unknown)} />
        <Tile label="Spool space" {...(data?.spool.totalBytes ? space(data.spool) : unknown)} />
      </div>
      {data?.storeProblem && (
        <Notice tone="bad" title="Calls wait in the spool.">
          {data.storeProblem}
        </Notice>
      )}
      {data &&
        lowDisks(data).map(([name, disk]) => (
          <Notice key={name} tone="bad" title={`The disk of ${name} is nearly full.`}>
            {gigabytes(disk.freeBytes)} of {gigabytes(disk.totalBytes)} is free. Delete recordings, or add
            space.
          </Notice>
        ))}
      {data?.rulesProblem && (
        <Notice tone="bad" title="The rules need attention.">
          {data.rulesProblem.replace(/\.?$/, '.')}
        </Notice>
      )}
      {data?.checkingTrunks === false && data.store && !live.trouble && (
        <Notice tone="warn" title="callreel is not looking for missed calls.">
          If this lasts, the PBX has no list of trunks. Set <code>CALLREEL_TRUNKS</code>, run{' '}
          <code>callreel pbx-config</code>, and reload Asterisk.
        </Notice>
      )}
      {data && (data.removals.oldestMs ?? 0) > SLOW_REMOVAL_MS && (
        <Notice tone="bad" title={`The removal of ${plural(data.removals.pending, 'file')} is pending.`}>
          Audio that was deleted or redacted is still stored.{' '}
          <a href={link('compliance/deletion')}>See why</a>.
        </Notice>
      )}
      {data?.storageWarnings.map((warning) => (
        <Notice key={warning} tone="bad" title="The storage setting has changed:">
          {warning}.
        </Notice>
      ))}
    </>
  );
}

function lowDisks({ data, storage }: Status): [name: string, disk: Status['data']][] {
  const disks = Object.entries({ DATA_DIR: data, ...(storage && { 'the recordings': storage }) });
  return disks.filter(([, { freeBytes, totalBytes }]) => freeBytes < LOW_SPACE * totalBytes);
}

type Figure = Omit<Parameters<typeof Tile>[0], 'label'>;

function calls(live: Call[]): Figure {
  const paused = live.filter(({ recording }) => recording.state === 'paused');
  return { value: count(live.length), note: `${count(paused.length)} paused` };
}

function pbxLink({ ari, ami }: LinkState, trouble?: string): Figure {
  const note = `ARI ${ari ? 'up' : 'down'}, AMI ${ami ? 'up' : 'down'}`;
  if (!ari || !ami) return { value: 'Down', note, tone: 'bad' };
  return trouble ? { value: trouble, note, tone: 'warn' } : { value: 'Up', note, tone: 'good' };
}

function queue({ waiting, failed, oldestMs }: Status['merge']): Figure {
  const note = oldestMs === null ? 'All calls are merged' : `Oldest: ${length(oldestMs)}`;
  if (failed > 0) {
    const href = callsLink({ recordingState: 'failed' });
    return {
      value: `${count(failed)} failed`,
      note: `${plural(waiting, 'call')} waiting`,
      tone: 'bad',
      href,
    };
  }
  return {
    value: waiting > 0 ? `${count(waiting)} waiting` : 'Clear',
    note,
    tone: (oldestMs ?? 0) > SLOW_MERGE_MS ? 'warn' : 'good',
    href: waiting > 0 ? callsLink({ recordingState: 'merging' }) : undefined,
  };
}

function space({ freeBytes, totalBytes }: Status['spool']): Figure {
  const free = freeBytes / totalBytes;
  const note = `${percent(free)} of ${gigabytes(totalBytes)} is free`;
  return { value: gigabytes(freeBytes), note, tone: free < LOW_SPACE ? 'bad' : 'good' };
}
