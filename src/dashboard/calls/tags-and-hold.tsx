import { useState } from 'preact/hooks';
import { moment } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import { callsLink } from '../data/route.js';
import type { CallProps } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Form } from '../parts/form.js';
import { Icon } from '../parts/icon.js';
import { Card, Failure, Notice } from '../parts/layout.js';
import { api } from '../data/api.js';

/** What decides how long a recording is kept: its tags, a hold, and deletion by hand. */
export function TagsAndHold({ call, onChange }: CallProps) {
  const { id, tags = [], hold, recording } = call;
  const [isAdmin, canTag] = [useCan('admin'), useCan('tag')];
  const { run, failure } = useAction();
  const [asking, ask] = useState<'release' | 'delete'>();

  async function deleteRecording() {
    await api().deleteRecording(id);
    onChange(await api().call(id));
  }

  return (
    <Card title="Tags and hold" aside={!canTag && 'Changing these needs the admin scope'}>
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
                onClick={() => run(() => api().untag(id, tag).then(onChange))}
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
                .then(onChange)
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
      {hold ? (
        <Notice
          tone="info"
          title="Under legal hold."
          action={isAdmin && <button onClick={() => ask('release')}>Release…</button>}
        >
          It cannot be redacted, deleted or erased. Placed by {hold.actor} on {moment(hold.at)}
          {hold.reason ? `: ${hold.reason}` : '.'}
        </Notice>
      ) : (
        isAdmin && (
          <Form
            class="inline"
            onSubmit={(valueOf) =>
              run(() =>
                api()
                  .hold(id, valueOf('reason') || undefined)
                  .then(onChange),
              )
            }
          >
            <input
              name="reason"
              aria-label="Reason for the hold"
              placeholder="Reason, if any"
              maxLength={500}
            />
            <button>
              <Icon name="lock" /> Place hold
            </button>
          </Form>
        )
      )}
      <Failure title="Nothing was changed." failure={failure} />
      {isAdmin && (recording.state === 'ready' || recording.state === 'failed') && (
        <div class="row">
          <button class="danger" disabled={Boolean(hold)} onClick={() => ask('delete')}>
            <Icon name="delete" /> Delete recording…
          </button>
        </div>
      )}
      {asking === 'release' && (
        <Confirm
          title="Release the hold?"
          verb="Release"
          work={() => api().liftHold(id).then(onChange)}
          onClose={() => ask(undefined)}
        >
          If the recording is past its retention, it is then deleted at the next run.
        </Confirm>
      )}
      {asking === 'delete' && (
        <Confirm
          title="Delete this recording?"
          verb="Delete for good"
          work={deleteRecording}
          onClose={() => ask(undefined)}
        >
          The audio is removed, and this cannot be undone. The facts of the call are kept.
        </Confirm>
      )}
    </Card>
  );
}
