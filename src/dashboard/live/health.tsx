import { count, gigabytes, length, NONE, percent, plural } from '../data/format.js';
import { type Live, useStatus } from '../data/live.js';
import { callsLink } from '../data/route.js';
import type { Call, LinkState, Status } from '../data/types.js';
import { Notice, Tile } from '../parts/layout.js';
import { useMe } from '../data/me.js';
import { Alerts } from './alerts.js';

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
        <Tile label="Merge queue" {...(data ? queue(data) : unknown)} />
        <Tile label="Spool space" {...(data?.spool.totalBytes ? space(data) : unknown)} />
      </div>
      <Alerts alerts={data?.alerts ?? []} />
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
      {data?.storageWarnings.map((warning) => (
        <Notice key={warning} tone="bad" title="The storage setting has changed:">
          {warning}.
        </Notice>
      ))}
    </>
  );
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

function queue({ merge: { waiting, failed, oldestMs }, alerts }: Status): Figure {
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
  const isLate = alerts.some(({ condition }) => condition === 'recordings_failing');
  return {
    value: waiting > 0 ? `${count(waiting)} waiting` : 'Clear',
    note,
    tone: isLate ? 'bad' : waiting > 0 ? undefined : 'good',
    href: waiting > 0 ? callsLink({ recordingState: 'merging' }) : undefined,
  };
}

function space({ spool: { freeBytes, totalBytes }, alerts }: Status): Figure {
  const isLow = alerts.some(({ condition, subject }) => condition === 'disk_filling' && subject === 'spool');
  const free = freeBytes / totalBytes;
  const note = `${percent(free)} of ${gigabytes(totalBytes)} is free`;
  return { value: gigabytes(freeBytes), note, tone: isLow ? 'bad' : 'good' };
}
