import { clock, day, length, partyOf, plural, talkMsOf, timeOfDay } from '../data/format.js';
import { link, type Query } from '../data/route.js';
import type { Call } from '../data/types.js';
import { CodeBadge, DirectionMark, LockBadge, RecordingBadge } from '../parts/badges.js';
import { ScanBadge } from '../scan/scan-state.js';
import { linkInSearch } from './next-and-previous.js';

const MAX_ATTEMPTS = 3;
const MAX_TAGS = 3;

export function CallTable({ calls, search }: { calls: Call[]; search?: Query }) {
  return (
    <table class="calls">
      <thead>
        <tr>
          <th>Call</th>
          <th>Started</th>
          <th>Agent</th>
          <th>Attempts</th>
          <th class="figure">Length</th>
          <th>Recording</th>
        </tr>
      </thead>
      <tbody>
        {calls.map((call) => (
          <CallRow key={call.id} {...{ call, search }} />
        ))}
      </tbody>
    </table>
  );
}

function CallRow({ call, search }: { call: Call; search?: Query }) {
  const { title, detail } = partyOf(call);
  const { attempts, recording, hold, tags = [] } = call;
  return (
    <tr>
      <td>
        <div class="row">
          <DirectionMark call={call} />
          <a class="caption" href={search ? linkInSearch(call, search) : link(`calls/${call.id}`)}>
            <strong>{title}</strong>
            <small>{call.trunk ? `${detail} via ${call.trunk}` : detail}</small>
          </a>
        </div>
      </td>
      <td>
        <span class="muted">{day(call.startedAt)}</span> {timeOfDay(call.startedAt)}
      </td>
      <td>
        {call.abandoned ? <span class="label warn">Abandoned</span> : call.agents.join(', ')}{' '}
        <small>
          {[...call.queues, ...(call.waitMs === null ? [] : [`waited ${length(call.waitMs)}`])].join(', ')}
        </small>
      </td>
      <td>
        <div class="row">
          {attempts.length > MAX_ATTEMPTS && <small>{attempts.length - MAX_ATTEMPTS} more</small>}
          {attempts.slice(-MAX_ATTEMPTS).map((attempt, index) => (
            <span key={index}>
              <CodeBadge attempt={attempt} /> {attempt.endpoint}
            </span>
          ))}
        </div>
      </td>
      <td class="figure">{clock(talkMsOf(call))}</td>
      <td>
        <RecordingBadge call={call} /> <ScanBadge call={call} />{' '}
        {recording.pauses.length > 0 && <small>{plural(recording.pauses.length, 'pause')}</small>}
        {(hold ?? recording.suspect ?? tags.length > 0) && (
          <div class="labels">
            {recording.suspect && <span class="label warn">May lack audio</span>}
            {hold && <LockBadge text="Legal hold" />}
            {tags.slice(0, MAX_TAGS).map((tag) => (
              <span key={tag} class="label">
                {tag}
              </span>
            ))}
            {tags.length > MAX_TAGS && <small>{tags.length - MAX_TAGS} more</small>}
          </div>
        )}
      </td>
    </tr>
  );
}
