import { useState } from 'preact/hooks';
import { api, explain } from '../data/api.js';
import { plural } from '../data/format.js';
import type { Query } from '../data/route.js';
import type { Outcome, Releases } from '../data/types.js';
import { Confirm } from './confirm.js';

interface Props {
  matter: string;
  filter?: Query;
  isEmpty?: boolean;
  onChange: () => void;
  onOutcome: (outcome?: Outcome) => void;
}

/** Releases one matter's holds, on as many calls as its dialog has named. */
export function ReleaseAll({ matter, filter, isEmpty, onChange, onOutcome }: Props) {
  const [asked, ask] = useState<Releases>();

  function preview() {
    onOutcome();
    api()
      .releaseAll({ matter, dryRun: true }, filter)
      .then(ask, (error: unknown) =>
        onOutcome({ tone: 'bad', title: 'No hold was released.', children: explain(error) }),
      );
  }

  async function release(expected: number) {
    const { released } = await api().releaseAll({ matter, expected }, filter);
    onOutcome({ tone: 'good', title: `Released the hold on ${plural(released, 'call')}.` });
    onChange();
  }

  return (
    <>
      <button disabled={isEmpty} onClick={preview}>
        Release all…
      </button>
      {asked && (
        <Confirm
          title={`Release the hold on ${plural(asked.released, 'call')}?`}
          verb="Release"
          work={() => release(asked.released)}
          onClose={() => ask(undefined)}
        >
          {asked.stillHeld > 0 && `Another matter still holds ${plural(asked.stillHeld, 'call')}. `}A
          recording that is past its retention, and has no other hold, is deleted at the next run.
        </Confirm>
      )}
    </>
  );
}
