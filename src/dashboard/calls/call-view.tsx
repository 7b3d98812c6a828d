import { useFeed } from '../data/feed.js';
import { clock, length, moment, partyOf, sentence, talkMsOf } from '../data/format.js';
import { useCan } from '../data/me.js';
import { callsLink } from '../data/route.js';
import { LiveCall } from '../live/live-call.js';
import { LockBadge } from '../parts/badges.js';
import { PageHead, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';
import { Attempts } from './attempts.js';
import { CallAudit } from './call-audit.js';
import { Evidence } from './evidence.js';
import { Identifiers } from './identifiers.js';
import { TagsAndHold } from './tags-and-hold.js';
import { MediaQuality } from './media-quality.js';
import { Recording } from './recording.js';

export function CallView({ id, isStale }: { id: string; isStale: boolean }) {
  const { calls, error, put } = useFeed(
    async (signal) => [await api(signal).call(id)],
    (call) => call.id === id,
  );
  const canAudit = useCan('audit');
  const call = calls?.[0];
  if (!call) {
    return (
      <>
        <PageHead title="Call" note={id} />
        <Waiting error={error} />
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
      <Waiting data={call} error={error} />
      {call.state === 'live' && <LiveCall call={call} isStale={isStale || Boolean(error)} onChange={put} />}
      <Recording call={call} onChange={put} />
      <div class="halves">
        <Attempts call={call} />
        <MediaQuality call={call} />
      </div>
      <Identifiers call={call} />
      <div class="halves">
        <TagsAndHold call={call} onChange={put} />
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
