import { useState } from 'preact/hooks';
import { api, save } from '../data/api.js';
import { useAction } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import type { Call, Verdict } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Card, Failure, Notice } from '../parts/layout.js';

/** A check reads the whole MP3, so it waits for a click. */
export function Evidence({ call: { id, recording } }: { call: Call }) {
  const [verdict, setVerdict] = useState<Verdict>();
  const [check, bundle] = [useAction(), useAction()];
  const canListen = useCan('listen');

  async function verify() {
    setVerdict(undefined);
    setVerdict(await api().evidence(id));
  }

  return (
    <Card title="Evidence" aside={recording.encrypted ? 'Stored encrypted' : 'Stored unencrypted'}>
      <p class="muted">
        A signed manifest holds the recording’s hash. Check that the stored audio still matches it, or take
        both away in a bundle.
      </p>
      <div class="row">
        <button aria-disabled={check.isBusy} onClick={() => check.run(verify)}>
          <Icon name="compliance" /> {check.isBusy ? 'Checking…' : 'Check now'}
        </button>
        {canListen && (
          <button
            aria-disabled={bundle.isBusy}
            onClick={() => bundle.run(() => save(api().bundle(id), `${id}.tar`))}
          >
            <Icon name="download" /> {bundle.isBusy ? 'Saving…' : 'Save bundle'}
          </button>
        )}
      </div>
      <Failure title="It could not be checked." failure={check.failure} />
      <Failure title="The bundle was not saved." failure={bundle.failure} />
      {verdict && (
        <>
          {verdict.problems.length === 0 && (
            <Notice tone="good" title="The audio matches its manifest.">
              Signed by key <code>{verdict.signer}</code>.
            </Notice>
          )}
          {verdict.problems.map((problem) => (
            <Failure key={problem} title="The check failed:" failure={problem} />
          ))}
          <details>
            <summary>Manifest</summary>
            <pre>{JSON.stringify(verdict.manifest, null, 2)}</pre>
          </details>
        </>
      )}
    </Card>
  );
}
