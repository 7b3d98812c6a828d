import { useState } from 'preact/hooks';
import type { Finding, Review } from '../../calls/model/scan.js';
import { api } from '../data/api.js';
import { explain } from '../data/explain.js';
import { moment } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import type { Call, Outcome } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Failure, Notice } from '../parts/layout.js';
import { KINDS, timesOf } from './words.js';

export const WHAT_REVIEW_DOES =
  'Redact silences a finding for good. Dismiss keeps it, and every listener can hear it once the whole call is reviewed.';

const DONE = { redact: 'Redacted', dismiss: 'Dismissed' };
const FAILED = 'The review was not confirmed.';

interface Props {
  call: Call;
  /** From `useSettled`. */
  isSettled: boolean;
  /** The index of the finding that is being played, if its button is to stop it. */
  playing?: number;
  onPlay?: (finding: Finding, index: number) => void;
  onOutcome: (outcome: Outcome) => void;
}

export function Findings({ call, isSettled, playing, onPlay, onOutcome }: Props) {
  const { scan } = call.recording;
  const isAdmin = useCan('admin');
  const { run, isBusy, failure } = useAction();
  const [asked, setAsked] = useState('');
  const isReady = isSettled && !isBusy;

  function button(text: string, action: Review['action'], { kind }: Finding, index: number) {
    async function decide() {
      setAsked(`${action} ${index}`);
      try {
        await api().reviewScan(call.id, action, index);
        onOutcome({ tone: 'good', title: `${DONE[action]} the ${KINDS[kind].toLowerCase()}.` });
      } catch (error) {
        onOutcome({ tone: 'bad', title: FAILED, children: explain(error) });
        throw error;
      }
    }
    return (
      <button
        class={action === 'redact' ? 'danger' : ''}
        disabled={action === 'redact' && Boolean(call.hold)}
        aria-disabled={!isReady}
        onClick={({ detail: clicks }) => isReady && clicks < 2 && run(decide)}
      >
        {isBusy && asked === `${action} ${index}` ? 'Working…' : text}
      </button>
    );
  }

  function item(finding: Finding, index: number) {
    const { kind, review } = finding;
    const isSilenced = review?.action === 'redact';
    return (
      <li key={index}>
        <div class="caption">
          <strong>{KINDS[kind]}</strong>
          <small>
            {timesOf(finding)}
            {review && ` · ${DONE[review.action]} by ${review.actor} on ${moment(review.at)}`}
          </small>
        </div>
        <div class="row">
          {onPlay && !isSilenced && (
            <button onClick={({ detail: clicks }) => clicks < 2 && onPlay(finding, index)}>
              <Icon name={playing === index ? 'pause' : 'play'} /> {playing === index ? 'Stop' : 'Hear it'}
            </button>
          )}
          {/* A dismissal can be put right. */}
          {isAdmin && !isSilenced && button('Redact', 'redact', finding, index)}
          {isAdmin && !review && button('Dismiss', 'dismiss', finding, index)}
        </div>
      </li>
    );
  }

  return (
    <>
      <ol class="marks findings" aria-label="Findings">
        {scan?.findings.map(item)}
      </ol>
      {isAdmin && call.hold && scan?.findings.some(({ review }) => review?.action !== 'redact') && (
        <Notice tone="info" title="It is under legal hold.">
          It cannot be redacted until its holds are released.
        </Notice>
      )}
      <Failure title={FAILED} failure={failure} />
    </>
  );
}
