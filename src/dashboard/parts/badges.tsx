import { sentence } from '../data/format.js';
import { describeCode } from '../data/sip-codes.js';
import type { Attempt, Call } from '../data/types.js';
import { Icon } from './icon.js';

export const RECORDING_STATES: Record<Call['recording']['state'], string> = {
  recording: 'Recording',
  paused: 'Paused',
  stopped: 'Stopped',
  merging: 'Merging',
  ready: 'Ready',
  absent: 'No audio',
  failed: 'Merge failed',
  deleted: 'Deleted',
};

export function RecordingBadge({ call: { recording } }: { call: Call }) {
  if (recording.pendingRemoval) return <span class="badge bad">Removal pending</span>;
  return <span class={`badge is-${recording.state}`}>{RECORDING_STATES[recording.state]}</span>;
}

export function kindOf({ sipCode, outcome }: Attempt) {
  if (sipCode) return describeCode(sipCode).kind;
  return outcome === 'answered' ? 'answered' : outcome === 'failed' ? 'network' : 'party';
}

export function CodeBadge({ attempt }: { attempt: Attempt }) {
  const { sipCode, outcome } = attempt;
  return (
    <span class={`code ${kindOf(attempt)}`} title={sipCode ? describeCode(sipCode).meaning : undefined}>
      {sipCode ?? sentence(outcome)}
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
