import { api, now } from '../data/api.js';
import { count, duration, NONE, percent, plural } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { useMe } from '../data/me.js';
import { callsLink, type Query } from '../data/route.js';
import type { Coverage } from '../data/types.js';
import { Card, Tile, Waiting } from '../parts/layout.js';

interface Props {
  /** Such as "24 hours". */
  name: string;
  /** The period's start, given its end. */
  sinceOf: (now: number) => number;
  refreshMs: number;
}

/** Rounded down, so that one missed call in a million is not 100%. */
const share = (part: number, whole: number) => percent(Math.floor((1000 * part) / whole) / 1000);

function meaningOf({ answered, missed, unwatchedMs }: Coverage): string {
  if (unwatchedMs > 0) {
    return `For ${duration(unwatchedMs)}, callreel did not look for missed calls. A call in that time that nothing recorded may not be counted here.`;
  }
  if (answered === 0) return 'callreel watched the trunks all the time, and no call was answered on one.';
  return `callreel watched the trunks all the time, and ${missed > 0 ? `found ${plural(missed, 'missed call')}` : 'no call was missed'}.`;
}

/** It counts every call, so a limited token gets none. */
export function CoverageCard(props: Props) {
  return useMe().limits ? null : <Figures {...props} />;
}

function Figures({ name, sinceOf, refreshMs }: Props) {
  const resource = useResource(
    name,
    async (signal) => {
      const at = now();
      const period = { since: new Date(sinceOf(at)).toISOString(), until: new Date(at).toISOString() };
      return { period, ...(await api(signal).coverage(period)) };
    },
    refreshMs,
  );
  return (
    <Card title="Coverage" aside={`Calls answered on a trunk, last ${name}`}>
      <Waiting {...resource} />
      {resource.data && <Tiles {...resource.data} />}
    </Card>
  );
}

function Tiles({ period, ...coverage }: Coverage & { period: Query }) {
  const { answered, recorded, excluded, missed, unwatchedMs } = coverage;
  const due = answered - excluded;
  const isAllClear = due > 0 && missed === 0 && unwatchedMs === 0;
  return (
    <>
      <div class="tiles">
        <Tile
          label="Recorded"
          value={due > 0 ? share(recorded, due) : NONE}
          note={`${count(recorded)} of ${plural(due, 'call')}`}
          tone={missed > 0 ? 'bad' : isAllClear ? 'good' : undefined}
          href={callsLink({ coverage: 'recorded', ...period })}
        />
        <Tile
          label="Missed"
          value={missed === 0 && unwatchedMs > 0 ? 'None seen' : count(missed)}
          note="Not recorded, by mistake"
          tone={missed > 0 ? 'bad' : undefined}
          href={callsLink({ missed: 'true', ...period })}
        />
        <Tile
          label="Excluded"
          value={count(excluded)}
          note="By a rule or a setting"
          href={callsLink({ coverage: 'excluded', ...period })}
        />
        <Tile
          label="Not watched"
          value={unwatchedMs > 0 ? duration(unwatchedMs) : 'No time'}
          note="callreel could not look"
          tone={unwatchedMs > 0 ? 'warn' : undefined}
        />
      </div>
      <p class="muted">{meaningOf(coverage)}</p>
    </>
  );
}
