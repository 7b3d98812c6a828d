import type { Call } from '../data/types.js';

const date = (at: string) => new Date(at).toLocaleDateString(undefined, { dateStyle: 'long' });

/** Until when the call is kept, and why. */
export function KeptUntil({ call }: { call: Call }) {
  return <p>{sentencesOf(call).filter(Boolean).join(' ')}</p>;
}

function sentencesOf({ retention, hold, recording }: Call): (string | null | undefined)[] {
  if (!retention) return [];
  const { until, reason, tag, detailsUntil } = retention;
  const details = detailsUntil && `The call’s details are kept until ${date(detailsUntil)}.`;
  const tooLate =
    hold && recording.pendingRemoval && 'Audio that was given up before the hold is still being removed.';
  if (reason === 'deleted')
    return [
      hold
        ? 'The hold keeps only the call’s details, since its audio was deleted first.'
        : 'The audio is no longer kept.',
      tooLate,
      details,
    ];
  if (reason === 'hold')
    return ['Kept while it is under legal hold: it cannot be redacted, deleted or erased.', tooLate];
  const why = reason === 'tag' ? `because of the tag ${tag ?? ''}` : 'by default';
  return [`Kept ${until ? `until ${date(until)}` : 'for ever'}, ${why}.`, details];
}
