import { day, timeOfDay } from '../data/format.js';
import { link } from '../data/route.js';
import type { AuditEntry } from '../data/types.js';
import { detailsInWords } from './audit-details.js';

export const ACTIONS: Record<AuditEntry['action'], [text: string, look?: string]> = {
  play: ['Played', 'info'],
  download: ['Downloaded', 'info'],
  link: ['Made a link', 'info'],
  export: ['Exported', 'info'],
  transcript: ['Read the transcript', 'info'],
  search: ['Searched what was said', 'info'],
  pause: ['Paused', 'warn'],
  resume: ['Resumed'],
  stop: ['Stopped', 'warn'],
  flag: ['Flagged for card data', 'bad'],
  redact: ['Redacted', 'bad'],
  review: ['Reviewed a finding'],
  delete: ['Deleted', 'bad'],
  erase: ['Erased', 'bad'],
  hold: ['Placed a hold'],
  release: ['Released a hold'],
  tag: ['Tagged'],
  untag: ['Untagged'],
  attributes: ['Changed attributes'],
  import: ['Imported'],
  note: ['Left a note'],
  'note-delete': ['Deleted a note'],
  sign: ['Signed'],
  rekey: ['Changed the key'],
  refuse: ['Was refused', 'bad'],
  inherit: ['Took over the log'],
  'sign-in': ['Signed in'],
  'sign-out': ['Ended a session'],
  'token-create': ['Created a token'],
  'token-revoke': ['Revoked a token'],
  'forget-storage': ['Gave up a storage', 'warn'],
  'retention-suspend': ['Suspended retention', 'warn'],
  'retention-resume': ['Resumed retention'],
  replay: ['Replayed webhooks'],
};

export function AuditTable({ entries, isOneCall }: { entries: AuditEntry[]; isOneCall?: boolean }) {
  return (
    <table class="audit">
      <thead>
        <tr>
          <th>When</th>
          <th>Who</th>
          <th>What</th>
          <th>Details</th>
          {!isOneCall && <th>Call</th>}
        </tr>
      </thead>
      <tbody>
        {entries.map(({ seq, at, actor, action, callId, detail, hash }) => (
          <tr key={seq}>
            <td title={`Entry ${seq}, hash ${hash}`}>
              <span class="muted">{day(at)}</span> {timeOfDay(at)}
            </td>
            <th scope="row">
              <a href={link('compliance/audit', { actor })}>{actor}</a>
            </th>
            <td>
              <span class={`badge ${ACTIONS[action][1] ?? ''}`}>{ACTIONS[action][0]}</span>
            </td>
            <td class="muted">{detailsInWords(detail)}</td>
            {!isOneCall && <td>{callId && <CallId id={callId} />}</td>}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function CallId({ id }: { id: string }) {
  return (
    <a href={link(`calls/${id}`)}>
      <code>{id}</code>
    </a>
  );
}
