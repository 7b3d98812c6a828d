import { useState } from 'preact/hooks';
import { api, save } from '../data/api.js';
import { moment } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import { useMe } from '../data/me.js';
import { canHear } from '../data/scans.js';
import type { Call, Verdict } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Card, Failure, Notice } from '../parts/layout.js';

/** A check reads the whole MP3, so it waits for a click. */
export function Evidence({ call }: { call: Call }) {
  const { id, recording } = call;
  const [checked, setChecked] = useState<{ verdict: Verdict; isSaved: boolean }>();
  const [check, bundle] = [useAction(), useAction()];
  const canListen = canHear(useMe(), call);
  const isDeleted = recording.state === 'deleted';

  async function verify(isSaved = false) {
    setChecked(undefined);
    setChecked({ verdict: await api().evidence(id), isSaved });
  }

  /** A bundle that fails its check is evidence too, so it is saved all the same. */
  async function saveBundle() {
    await save(api().bundle(id), `${id}.tar`);
    check.run(() => verify(true));
  }

  return (
    <Card
      title="Evidence"
      aside={!isDeleted && (recording.encrypted ? 'Stored encrypted' : 'Stored unencrypted')}
    >
      <p class="muted">
        {isDeleted
          ? 'A signed manifest says what was recorded, and who deleted it. Check it, or take it away in a bundle.'
          : 'A signed manifest holds the recording’s hash. Check that the stored audio still matches it, or take both away in a bundle.'}
      </p>
      <div class="row">
        <button aria-disabled={check.isBusy} onClick={() => check.run(verify)}>
          <Icon name="compliance" /> {check.isBusy ? 'Checking…' : 'Check now'}
        </button>
        {canListen && (
          <button aria-disabled={bundle.isBusy} onClick={() => bundle.run(saveBundle)}>
            <Icon name="download" /> {bundle.isBusy ? 'Saving…' : 'Save bundle'}
          </button>
        )}
      </div>
      <Failure title="It could not be checked." failure={check.failure} />
      <Failure title="The bundle was not saved." failure={bundle.failure} />
      {checked && <Findings {...checked} isDeleted={isDeleted} />}
    </Card>
  );
}

function Findings(props: { verdict: Verdict; isSaved: boolean; isDeleted: boolean }) {
  const { problems, signer, manifest } = props.verdict;
  if (problems.length > 0) {
    const title = props.isSaved ? 'The bundle was saved, but the check failed:' : 'The check failed:';
    return <Failure title={title} failure={`${problems.join('; ')}.`} />;
  }
  return (
    <Notice
      tone="good"
      title={props.isDeleted ? 'The deletion is as its manifest says.' : 'The audio matches its manifest.'}
    >
      Signed {typeof manifest?.signedAt === 'string' && `on ${moment(manifest.signedAt)} `}by key{' '}
      <code>{signer}</code>.
    </Notice>
  );
}
