import { randomUUID } from 'node:crypto';
import type { EventLog } from '../audit/event-log.js';
import type { Database } from '../db/database.js';
import type { Db, Tables } from '../db/schema.js';
import { changeCall, lockCall } from './change-call.js';
import { RecordingError, underHold } from './errors.js';
import type { Call } from '../calls/call.js';

const MAX_NOTES = 100;

export interface Note {
  id: string;
  text: string;
  /** The place in the MP3, or null for a note on the whole call. */
  atMs: number | null;
  author: string;
  createdAt: string;
}

/** What reviewers wrote about a call. The audit log outlives an erasure, so it never gets a note's text. */
export class Notes {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  async list(callId: string): Promise<Note[]> {
    return notesOf(await this.database.ready(), callId);
  }

  /** A repeat gives the note that is there, so a request whose answer was lost can be sent again. */
  async add(callId: string, { text, atMs, author }: Omit<Note, 'id' | 'createdAt'>): Promise<Note> {
    return (await this.database.ready()).transaction().execute(async (tx) => {
      await lockCall(tx, callId);
      const notes = await notesOf(tx, callId);
      const same = notes.find((note) => note.text === text && note.atMs === atMs && note.author === author);
      if (same) return same;
      if (notes.length >= MAX_NOTES)
        throw new RecordingError('too_many_notes', `A call has at most ${MAX_NOTES} notes.`);
      const row = { call_id: callId, id: randomUUID(), text, at_ms: atMs, author, created_at: Date.now() };
      await tx.insertInto('notes').values(row).execute();
      await this.eventLog.write(tx, [
        { action: 'note', actor: author, callId, detail: { noteId: row.id, atMs } },
      ]);
      return toNote(row);
    });
  }

  /** `check` throws to refuse. A legal hold keeps the notes as it keeps the audio. */
  async delete(callId: string, noteId: string, actor: string, check: (call: Call, note: Note) => void) {
    await changeCall(this.database, this.eventLog, callId, async (tx, call) => {
      const note = (await notesOf(tx, callId)).find(({ id }) => id === noteId);
      if (!note) throw new RecordingError('note_not_found', 'The call has no such note.');
      check(call, note);
      if (call.hold) throw underHold();
      await tx.deleteFrom('notes').where('call_id', '=', callId).where('id', '=', noteId).execute();
      return { action: 'note-delete', actor, detail: { noteId, atMs: note.atMs, author: note.author } };
    });
  }
}

const toNote = ({ id, text, at_ms, author, created_at }: Tables['notes']): Note => ({
  id,
  text,
  atMs: at_ms,
  author,
  createdAt: new Date(created_at).toISOString(),
});

/** Those on the whole call come first, and then the others in the order of the recording. */
async function notesOf(db: Db, callId: string): Promise<Note[]> {
  const rows = await db
    .selectFrom('notes')
    .selectAll()
    .where('call_id', '=', callId)
    .orderBy('at_ms', (order) => order.asc().nullsFirst())
    .orderBy('created_at')
    .orderBy('id')
    .execute();
  return rows.map(toNote);
}
