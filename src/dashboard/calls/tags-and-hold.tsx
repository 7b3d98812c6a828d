import { useState } from 'preact/hooks';
import { moment } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import { callsLink } from '../data/route.js';
import type { CallProps, TaggedCall } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Form } from '../parts/form.js';
import { Icon } from '../parts/icon.js';
import { Card, Failure, Notice } from '../parts/layout.js';
import { api } from '../data/api.js';
import { KeptUntil } from './kept-until.js';

/** What decides how long a recording is kept: its tags, its holds, and deletion by hand. */
export function TagsAndHold({ call, onChange }: CallProps) {
  const { id, tags = [], holds = [], hold, recording } = call;
  const [isAdmin, canTag] = [useCan('admin'), useCan('tag')];
  const { run, failure } = useAction();
  const [toRelease, askToRelease] = useState<string>();
  const [isDeleting, askToDelete] = useState(false);
  const onTagged = (answer: TaggedCall) => 'state' in answer && onChange(answer);

  async function deleteRecording() {
    await api().deleteRecording(id);
    onChange(await api().call(id));
  }

  return (
    <Card title="Tags and hold" aside={!canTag && 'Changing these needs the tag or admin scope'}>
      <KeptUntil call={call} />
      <div class="row">
        {tags.length === 0 && (
          <span class="muted">No tags. A tag finds calls, and can set how long they are kept.</span>
        )}
        {tags.map((tag) => (
          <span key={tag} class="chip">
            <a href={callsLink({ tag })}>{tag}</a>
            {canTag && (
              <button
                aria-label={`Remove the tag ${tag}`}
                onClick={() => run(() => api().untag(id, tag).then(onTagged))}
              >
                <Icon name="close" />
              </button>
            )}
          </span>
        ))}
      </div>
      {canTag && (
        <Form
          class="inline"
          onSubmit={(valueOf, form) =>
            run(() =>
              api()
                .tag(id, valueOf('tag'))
                .then(onTagged)
                .then(() => form.reset()),
            )
          }
        >
          {/* A browser takes one or two dots in a path for a folder. */}
          <input
            name="tag"
            aria-label="New tag"
            placeholder="New tag"
            required
            pattern="(?!\.\.?$)[\w.:\-]{1,64}"
            title="Up to 64 letters, digits and _ . : -"
          />
          <button>Add tag</button>
        </Form>
      )}
      {holds.map(({ matter, actor, at, reason }) => (
        <Notice
          key={matter}
          tone="info"
          title={matter ? `Under legal hold for ${matter}.` : 'Under legal hold.'}
          action={isAdmin && <button onClick={() => askToRelease(matter)}>Release…</button>}
        >
          Placed by {actor} on {moment(at)}
          {reason && reason !== matter ? `: ${reason}` : '.'}
        </Notice>
      ))}
      {isAdmin && (
        <Form
          class="inline"
          onSubmit={(valueOf, form) =>
            run(async () => {
              onChange(await api().hold(id, valueOf('reason') || undefined));
              form.reset();
            })
          }
        >
          <input
            name="reason"
            aria-label="Reason for the hold"
            placeholder="Matter, such as a case number"
            maxLength={500}
            required={Boolean(hold)}
          />
          <button>
            <Icon name="lock" /> Place hold
          </button>
        </Form>
      )}
      <Failure title="Nothing was changed." failure={failure} />
      {isAdmin && (recording.state === 'ready' || recording.state === 'failed') && (
        <div class="row">
          <button class="danger" disabled={Boolean(hold)} onClick={() => askToDelete(true)}>
            <Icon name="delete" /> Delete recording…
          </button>
        </div>
      )}
      {toRelease !== undefined && (
        <Confirm
          title={toRelease ? `Release the hold for ${toRelease}?` : 'Release the hold?'}
          verb="Release"
          basis={holds}
          work={() => api().liftHold(id, toRelease).then(onChange)}
          onClose={() => askToRelease(undefined)}
        >
          {holds.length > 1
            ? 'The call stays under its other holds.'
            : 'If the recording is past its retention, it is then deleted at the next run.'}
        </Confirm>
      )}
      {isDeleting && (
        <Confirm
          title="Delete this recording?"
          verb="Delete for good"
          basis={[recording.state, recording.sha256, holds]}
          work={deleteRecording}
          onClose={() => askToDelete(false)}
        >
          The audio is removed, and this cannot be undone. The facts of the call are kept.
        </Confirm>
      )}
    </Card>
  );
}
