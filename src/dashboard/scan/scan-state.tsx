import type { Finding, Scan } from '../../calls/model/scan.js';
import { moment } from '../data/format.js';
import { useCan, useMe } from '../data/me.js';
import type { Call, CallProps } from '../data/types.js';
import { Notice } from '../parts/layout.js';
import { Findings, WHAT_REVIEW_DOES } from './findings.js';
import { useSettled } from './settled.js';
import { CAN_MISS } from './words.js';

/** For a list, which marks only the scans that need a person. */
export function ScanBadge({ call: { recording } }: { call: Call }) {
  if (recording.scan?.state === 'flagged') return <span class="badge bad">Flagged</span>;
  return recording.scan?.state === 'failed' ? <span class="badge warn">Scan failed</span> : null;
}

export function ScanNotice({ scan: { state, failure, review } }: { scan: Scan }) {
  const { scanning } = useMe();
  switch (state) {
    case 'waiting':
      return (
        <Notice
          tone={failure || !scanning ? 'warn' : 'info'}
          title="It has not been scanned for card data yet."
        >
          {!scanning && 'Scanning is off. '}
          {failure && `The last attempt failed: ${failure}`}
        </Notice>
      );
    case 'failed':
      return (
        <Notice tone="warn" title="The scan failed, so it is not known whether card data is spoken.">
          {failure}
        </Notice>
      );
    case 'flagged':
      return (
        <Notice tone="bad" title="The scan flagged this recording.">
          Card data may be spoken in it. Until it is reviewed, only an admin can hear or export it.
        </Notice>
      );
    case 'clean':
      return <p class="muted">The scan found no card data. {CAN_MISS}</p>;
    case 'reviewed':
      return (
        <p class="muted">
          The scan’s findings were reviewed{review && ` by ${review.actor} on ${moment(review.at)}`}.{' '}
          {CAN_MISS}
        </p>
      );
  }
}

export function CallFindings({
  call,
  onChange,
  onPlay,
}: CallProps & { onPlay?: (finding: Finding) => void }) {
  const { scan } = call.recording;
  const isSettled = useSettled([scan, call.hold]);
  const isAdmin = useCan('admin');
  if (!scan?.findings.length) return null;
  return (
    <div>
      {isAdmin && scan.state === 'flagged' && <p class="muted review-note">{WHAT_REVIEW_DOES}</p>}
      <Findings {...{ call, isSettled, onPlay }} onOutcome={() => onChange(call)} />
    </div>
  );
}
