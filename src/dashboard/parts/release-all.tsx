import { api } from '../data/api.js';
import { explain } from '../data/explain.js';
import { plural } from '../data/format.js';
import type { Query } from '../data/route.js';
import type { Outcome, Releases } from '../data/types.js';
import { Confirm, usePreview } from './confirm.js';
import { searchInWords } from './filters.js';

interface Props {
  matter: string;
  filter?: Query;
  isEmpty?: boolean;
  onChange: () => void;
  onOutcome: (outcome?: Outcome) => void;
}

/** Releases one matter's holds, on the calls that its dialog has counted. */
export function ReleaseAll({ matter, filter, isEmpty, onChange, onOutcome }: Props) {
  const { preview: asked, open, close } = usePreview<Releases>();

  function preview() {
    onOutcome();
    open(api().releaseAll({ matter, dryRun: true }, filter)).catch((error: unknown) =>
      onOutcome({ tone: 'bad', title: 'No hold was released.', children: explain(error) }),
    );
  }

  async function release({ released: expected, fingerprint }: Releases) {
    const { released } = await api().releaseAll({ matter, expected, fingerprint }, filter);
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
          work={() => release(asked)}
          onClose={close}
        >
          <p class="muted">{searchInWords({ matter: matter || 'none named', ...filter })}</p>
          {asked.stillHeld > 0 && `Another matter still holds ${plural(asked.stillHeld, 'call')}. `}A
          recording that is past its retention, and has no other hold, is deleted at the next run.
        </Confirm>
      )}
    </>
  );
}
