import { sentence } from '../data/format.js';
import { useLive } from '../data/live.js';
import { CAUSES, describeCode } from '../../calls/model/sip-codes.js';
import type { Attempt, Call } from '../data/types.js';
import { Icon } from './icon.js';

export const RECORDING_STATES: Record<Call['recording']['state'], string> = {
  waiting: 'Not started',
  recording: 'Recording',
  paused: 'Paused',
  stopped: 'Stopped',
  merging: 'Merging',
  ready: 'Ready',
  absent: 'No audio',
  failed: 'Merge failed',
  deleted: 'Deleted',
};

export const isExcluded = ({ recording }: Call) =>
  recording.excluded && ['waiting', 'stopped', 'absent'].includes(recording.state);

/** Where there is no audio, the reason says more than the state. */
export function shownState(call: Call): [look: string, text: string] {
  const { state, recording } = call;
  const isLive = state === 'live';
  if (recording.state === 'absent' && recording.missed)
    return ['missed', isLive ? 'Not being recorded' : 'Missed'];
  if (isExcluded(call)) return ['absent', 'Excluded'];
  if (recording.state === 'absent' && isLive) return ['absent', 'Not being recorded'];
  return [recording.state, RECORDING_STATES[recording.state]];
}

export const lastSeen = (call: Call): [look: string, text: string] => [
  'unknown',
  `Last seen ${shownState(call)[1].toLowerCase()}`,
];

/** A list may be seconds behind, so the state of a live call is the PBX's. */
function LiveBadge({ call }: { call: Call }) {
  const { data, trouble } = useLive();
  const current = data?.items.find(({ id }) => id === call.id);
  const [look, text] = current && !trouble ? shownState(current) : lastSeen(current ?? call);
  return <span class={`badge is-${look}`}>{text}</span>;
}

export function RecordingBadge({ call }: { call: Call }) {
  if (call.state === 'live') return <LiveBadge call={call} />;
  if (call.recording.pendingRemoval) return <span class="badge bad">Removal pending</span>;
  const [look, text] = shownState(call);
  return (
    <>
      <span class={`badge is-${look}`}>{text}</span>
      {call.recording.missed && look !== 'missed' && <span class="badge is-missed">Missed</span>}
    </>
  );
}

export function kindOf({ sipCode, outcome }: Attempt) {
  if (sipCode) return describeCode(sipCode).kind;
  return outcome === 'answered' ? 'answered' : outcome === 'failed' ? 'network' : 'party';
}

export function CodeBadge({ attempt }: { attempt: Attempt }) {
  const { sipCode, outcome, cause } = attempt;
  const why = cause ? CAUSES[cause] : undefined;
  return (
    <span class={`code ${kindOf(attempt)}`} title={sipCode ? describeCode(sipCode).meaning : why?.meaning}>
      {sipCode ?? why?.name ?? sentence(outcome)}
    </span>
  );
}

export function DirectionMark({ call: { direction } }: { call: Call }) {
  return (
    <span class={`direction ${direction}`} role="img" aria-label={direction} title={sentence(direction)}>
      <Icon name={direction} />
    </span>
  );
}

export function LockBadge({ text }: { text: string }) {
  return (
    <span class="label info">
      <Icon name="lock" /> {text}
    </span>
  );
}
