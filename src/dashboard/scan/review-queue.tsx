import { useState } from 'preact/hooks';
import type { Finding } from '../../calls/model/scan.js';
import { api } from '../data/api.js';
import { moment, NONE, partyOf } from '../data/format.js';
import { FOLLOW_MS, useResource } from '../data/hooks.js';
import { useCan, useMe } from '../data/me.js';
import { callsLink, link } from '../data/route.js';
import { scanCountInWords, useScanCount } from '../data/scans.js';
import type { Call, Outcome } from '../data/types.js';
import { DirectionMark } from '../parts/badges.js';
import { Card, Empty, Notice, Tile, Waiting } from '../parts/layout.js';
import { Excerpt } from './excerpt.js';
import { Findings, WHAT_REVIEW_DOES } from './findings.js';
import { useSettled } from './settled.js';
import { CAN_MISS } from './words.js';

const SHOWN = 20;

export function ReviewQueue() {
  const queue = useResource(
    'flagged',
    (signal) => api(signal).calls({ scan: 'flagged', order: 'oldest', limit: SHOWN }),
    FOLLOW_MS,
  );
  const calls = queue.data?.items;
  const [canListen, { scanning }] = [useCan('listen'), useMe()];
  const [played, setPlayed] = useState<{ id: string; index: number; finding: Finding }>();
  const [outcome, setOutcome] = useState<Outcome & { id: string }>();
  const isSettled = useSettled([
    calls?.map(({ id, hold, recording }) => [id, hold, recording.scan]),
    [queue.error, scanning, outcome],
  ]);

  // If the call came back, it would begin to play by itself.
  if (played && !calls?.some(({ id }) => id === played.id)) setPlayed(undefined);

  function row(call: Call) {
    const { id } = call;
    const { title, detail } = partyOf(call);
    const playing = played?.id === id ? played : undefined;
    const stop = () => setPlayed(undefined);
    const play = (finding: Finding, index: number) =>
      setPlayed(playing?.index === index ? undefined : { id, index, finding });
    function onOutcome(next: Outcome) {
      setPlayed((last) => (last?.id === id ? undefined : last));
      setOutcome({ ...next, id });
      queue.reload();
    }
    return (
      <li key={id}>
        <div class="row">
          <DirectionMark call={call} />
          <a class="caption" href={link(`calls/${id}`)}>
            <strong>{title}</strong>
            <small>{[moment(call.startedAt), detail, ...call.agents].join(' · ')}</small>
          </a>
        </div>
        <div>
          <Findings
            {...{ call, isSettled, onOutcome }}
            playing={playing?.index}
            onPlay={canListen ? play : undefined}
          />
          {playing && <Excerpt key={playing.index} call={call} range={playing.finding} onEnd={stop} />}
        </div>
      </li>
    );
  }

  return (
    <>
      {!scanning && (
        <Notice tone="warn" title="Scanning is off.">
          New recordings are not checked until <code>CALLREEL_SPEECH_URL</code> is set.
        </Notice>
      )}
      <div class="tiles three">
        <ScanTile state="flagged" label="Flagged" note="To review" />
        <ScanTile state="waiting" label="Waiting" note="Not scanned yet" />
        <ScanTile state="failed" label="Failed" note="Not scanned" />
      </div>
      <Card title="Flagged calls" aside="Oldest first">
        <Waiting {...queue} />
        {calls?.length === 0 ? (
          <Empty icon="compliance" title="No call is flagged">
            That says nothing of recordings that were not scanned. {CAN_MISS}
          </Empty>
        ) : (
          calls && (
            <>
              <p class="muted">
                {WHAT_REVIEW_DOES} {CAN_MISS}
                {!canListen && ' Playing needs the listen scope.'}
              </p>
              <ol class="queue">{calls.map(row)}</ol>
            </>
          )
        )}
        {queue.data?.nextCursor && <small>These are the oldest {SHOWN}. More follow as you review.</small>}
        {/* A row shows its own failure, but may have left the queue. */}
        {outcome && !calls?.some(({ id }) => id === outcome.id) && (
          <Notice {...outcome} action={<a href={link(`calls/${outcome.id}`)}>Open the call</a>} />
        )}
      </Card>
    </>
  );
}

function ScanTile({
  state,
  ...words
}: {
  state: 'flagged' | 'waiting' | 'failed';
  label: string;
  note: string;
}) {
  const { data: total, error } = useScanCount(state);
  const isKnown = total !== undefined && !error;
  return (
    <Tile
      {...words}
      value={isKnown ? scanCountInWords(total) : NONE}
      tone={isKnown && total > 0 ? (state === 'waiting' ? 'warn' : 'bad') : undefined}
      href={callsLink({ scan: state })}
    />
  );
}
