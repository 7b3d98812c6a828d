import { useState } from 'preact/hooks';
import { api } from '../data/api.js';
import { clock, moment } from '../data/format.js';
import { FOLLOW_MS, useAction, useSharedResource } from '../data/hooks.js';
import { can, useMe } from '../data/me.js';
import type { Call, Note } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Form } from '../parts/form.js';
import { Icon } from '../parts/icon.js';
import { Failure, Waiting } from '../parts/layout.js';
import { useDraft } from './note-drafts.js';

interface Props {
  call: Call;
  /** Where the player is, if there is one. */
  atMs?: number;
  onPlay?: (fromMs: number) => void;
}

export const useNotes = (id: string) =>
  useSharedResource(['notes', id], async (signal) => (await api(signal).notes(id)).items, FOLLOW_MS);

export function Notes({ call, atMs, onPlay }: Props) {
  const notes = useNotes(call.id);
  const me = useMe();
  const [toDelete, askToDelete] = useState<Note>();
  const canWrite = can(me, 'tag');
  const canDelete = ({ author }: Note) => canWrite && !call.hold && (author === me.name || can(me, 'admin'));
  if (!canWrite && !notes.error && !notes.data?.length) return null;

  return (
    <section class="notes" aria-label="Notes">
      {/* It is above the list, so that somebody else's note does not move it. */}
      {canWrite && <NewNote {...{ call, atMs }} onSaved={notes.reload} />}
      {notes.error && <Waiting {...notes} />}
      <ol class="marks">
        {notes.data?.map((note) => (
          <li key={note.id}>
            <NoteText {...{ note, onPlay }} />
            {canDelete(note) && (
              <button class="plain" aria-label="Delete this note" onClick={() => askToDelete(note)}>
                <Icon name="delete" />
              </button>
            )}
          </li>
        ))}
      </ol>
      {toDelete && (
        <Confirm
          title="Delete this note?"
          verb="Delete"
          work={() => api().deleteNote(call.id, toDelete.id).finally(notes.reload)}
          onClose={() => askToDelete(undefined)}
        >
          {toDelete.text}
        </Confirm>
      )}
    </section>
  );
}

function NoteText({
  note: { text, atMs, author, createdAt },
  onPlay,
}: { note: Note } & Pick<Props, 'onPlay'>) {
  const play = onPlay && atMs !== null ? () => onPlay(atMs) : undefined;
  return (
    <>
      {/* A drag that selects the text ends in a click too. */}
      <div
        class={play ? 'caption playable' : 'caption'}
        onClick={() => getSelection()?.type !== 'Range' && play?.()}
      >
        <span dir="auto">{text}</span>
        <small>
          {author}, {moment(createdAt)}
        </small>
      </div>
      {play ? (
        <button title="Play from this note" onClick={play}>
          <Icon name="play" /> {clock(atMs)}
        </button>
      ) : (
        atMs !== null && <span class="label">{clock(atMs)}</span>
      )}
    </>
  );
}

function NewNote({ call, atMs = 0, onSaved }: Omit<Props, 'onPlay'> & { onSaved: () => void }) {
  const { draft, setDraft, latestDraft } = useDraft(call.id);
  const { run, isBusy, failure } = useAction();
  // A player that has not left the start names no moment. A browser's decoder may run past the measured end.
  const playedMs = Math.floor(Math.min(atMs, call.recording.durationMs ?? 0)) || undefined;

  function save() {
    const sent = latestDraft();
    if (!sent) return;
    run(async () => {
      await api().addNote(call.id, sent);
      if (latestDraft() === sent) setDraft();
      onSaved();
    });
  }

  function onKeyDown(event: KeyboardEvent) {
    if (event.isComposing) return;
    if (event.key === 'Escape') (event.target as HTMLElement).blur();
    if (event.key !== 'Enter' || event.shiftKey) return;
    event.preventDefault();
    save();
  }

  return (
    <>
      <Form class="row" onSubmit={save}>
        <textarea
          aria-label="New note"
          placeholder={playedMs ? `A note at ${clock(playedMs)}` : 'A note on this call'}
          dir="auto"
          rows={1}
          required
          value={draft?.text ?? ''}
          onInput={({ currentTarget }) =>
            setDraft({ ...(latestDraft() ?? { atMs: playedMs }), text: currentTarget.value })
          }
          onKeyDown={onKeyDown}
        />
        {draft?.atMs !== undefined && (
          <span class="chip">
            at {clock(draft.atMs)}
            <button
              type="button"
              aria-label="Make it a note on the whole call"
              onClick={() => setDraft({ text: draft.text })}
            >
              <Icon name="close" />
            </button>
          </span>
        )}
        <button aria-disabled={isBusy}>Add note</button>
      </Form>
      <Failure title="Saving the note failed." failure={failure} />
    </>
  );
}
