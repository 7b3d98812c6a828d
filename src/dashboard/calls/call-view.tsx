import { clock, length, moment, partyOf, sentence, talkMsOf } from '../data/format.js';
import { FOLLOW_MS, useSharedResource } from '../data/hooks.js';
import { useLive } from '../data/live.js';
import { useCan } from '../data/me.js';
import { callsLink, type Query } from '../data/route.js';
import type { Call } from '../data/types.js';
import { LiveCall } from '../live/live-call.js';
import { LockBadge } from '../parts/badges.js';
import { PageHead, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';
import { Attempts } from './attempts.js';
import { Attributes } from './attributes.js';
import { CallAudit } from './call-audit.js';
import { Evidence } from './evidence.js';
import { Identifiers } from './identifiers.js';
import { TagsAndHold } from './tags-and-hold.js';
import { MediaQuality } from './media-quality.js';
import { NextAndPrevious } from './next-and-previous.js';
import { Recording } from './recording.js';

/** The PBX's view of the call comes first, and needs no database. A call on another PBX is known only as it was stored. */
function LiveCard({ id, stored }: { id: string; stored?: Call }) {
  const live = useLive();
  const call = live.data?.items.find((each) => each.id === id) ?? stored;
  // In the columns of Live, so that going from one page to the other puts no Resume where a Pause was.
  return <div class="live-calls">{call && <LiveCall call={call} live={live} />}</div>;
}

export function CallView({ id, query }: { id: string; query: Query }) {
  return (
    <>
      {query.cursor && <NextAndPrevious {...{ id, query }} />}
      <CallDetails id={id} />
    </>
  );
}

function CallDetails({ id }: { id: string }) {
  const resource = useSharedResource(['call', id], (signal) => api(signal).call(id), FOLLOW_MS);
  const { data: call, reload } = resource;
  const canAudit = useCan('audit');
  if (!call) {
    return (
      <>
        <PageHead title="Call" note={id} />
        {!resource.isRefused && <LiveCard key="live" id={id} />}
        <Waiting {...resource} />
      </>
    );
  }

  const { title, detail } = partyOf(call);
  const { number } = call.direction === 'inbound' ? call.from : call.to;
  const talkMs = talkMsOf(call);
  const facts = [
    `${sentence(call.direction)}, ${detail}`,
    moment(call.startedAt),
    talkMs && clock(talkMs),
    call.trunk && `Trunk ${call.trunk}`,
    call.waitMs !== null && `${call.abandoned ? 'Abandoned after' : 'Waited'} ${length(call.waitMs)}`,
    call.imported && `Imported ${moment(call.imported.at)}`,
  ];
  return (
    <>
      <PageHead title={title} note={facts.filter(Boolean).join(' · ')}>
        {call.hold && <LockBadge text="Legal hold" />}
        {number && (
          <a class="button" href={callsLink({ number })}>
            Calls with this number
          </a>
        )}
      </PageHead>
      {call.state === 'live' && <LiveCard key="live" id={id} stored={call} />}
      <Waiting {...resource} />
      <Recording call={call} onChange={reload} />
      <div class="halves">
        <Attempts call={call} />
        <MediaQuality call={call} />
      </div>
      <Attributes call={call} />
      <Identifiers call={call} />
      <div class="halves">
        <TagsAndHold call={call} onChange={reload} />
        {['ready', 'deleted'].includes(call.recording.state) && (
          <Evidence key={`${call.recording.state} ${call.recording.sha256}`} call={call} />
        )}
      </div>
      {canAudit && <CallAudit call={call} />}
      <small>
        Call <code>{id}</code>
        {call.recording.sha256 && (
          <>
            {' '}
            · SHA-256 <code>{call.recording.sha256}</code>
          </>
        )}
      </small>
    </>
  );
}
