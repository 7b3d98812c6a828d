import type { Selectable } from 'kysely';
import type { StoredCall } from '../db/calls/rows.js';
import type { Db, Tables } from '../db/schema.js';
import type { SigningKey } from '../audit/signing-key.js';
import { sha256 } from '../lib/digest.js';

export type ManifestRow = Selectable<Tables['manifests']>;

/** What a manifest says of a call. */
export function statementOf({ call, outcome }: StoredCall) {
  const { id, direction, from, to, startedAt, answeredAt, endedAt, attempts, agents, queues, onHold } = call;
  // Not the PBX's name, which a move to PostgreSQL changes.
  const { linkedid, uniqueids, sipCallIds } = call.pbx;
  const { state, durationMs, sha256, pauses, stop, interrupted, suspect, redactions, deletion } =
    call.recording;
  const { trunk, waitMs, abandoned } = call;
  const { missed, missedAt, excluded } = call.recording;
  const { bytes = null, segments = null, dtmfSilencedMs = null } = outcome?.state === 'ready' ? outcome : {};
  const audio = { durationMs, bytes, sha256, segments, dtmfSilencedMs };
  // Of an imported call, callreel has seen only the files.
  const unseen = call.imported && {
    call: { imported: call.imported, answeredAt: null, attempts: null, onHold: null, abandoned: null },
    recording: { pauses: null, interrupted: null },
  };
  return {
    call: {
      id,
      direction,
      from,
      to,
      startedAt,
      answeredAt,
      endedAt,
      trunk,
      waitMs,
      abandoned,
      attempts,
      agents,
      queues,
      pbx: { linkedid, uniqueids, sipCallIds },
      onHold,
      ...unseen?.call,
    },
    recording: {
      state,
      ...audio,
      pauses,
      stop,
      interrupted,
      missed,
      missedAt,
      excluded,
      suspect,
      redactions,
      deletion,
      ...unseen?.recording,
    },
  };
}

export type Statement = ReturnType<typeof statementOf>;

export type Manifest = Statement & {
  format: 1;
  revision: number;
  /** The SHA-256 of the revision before. */
  previous: string | null;
  signedAt: string;
};

/** The text that is signed, in the form that `sha256sum -c` reads. */
export function checksumsOf(body: string): string {
  const { recording } = JSON.parse(body) as Manifest;
  const audio = recording.state === 'ready' ? `${recording.sha256 ?? ''}  recording.mp3\n` : '';
  return `${sha256(body)}  manifest.json\n${audio}`;
}

/** `detail` goes in the audit entry, which is what shows a manifest that was removed or swapped for an older one. */
export function signManifest(key: SigningKey, { call, recording }: Statement, earlierBody?: string) {
  const previous = earlierBody === undefined ? null : sha256(earlierBody);
  const revision = earlierBody === undefined ? 1 : (JSON.parse(earlierBody) as Manifest).revision + 1;
  const manifest: Manifest = {
    format: 1,
    revision,
    previous,
    signedAt: new Date().toISOString(),
    call,
    recording,
  };
  const body = `${JSON.stringify(manifest, null, 2)}\n`;
  return {
    row: { call_id: call.id, body, ...key.sign(checksumsOf(body)) },
    detail: { manifest: sha256(body), previous },
  };
}

/** Signs a revision that differs in these fields alone, so that it never vouches for a row that was tampered with. */
export async function reviseManifest(
  tx: Db,
  key: SigningKey,
  id: string,
  changes: Partial<Statement['recording']>,
) {
  const earlier = await tx
    .selectFrom('manifests')
    .select('body')
    .where('call_id', '=', id)
    .executeTakeFirst();
  if (!earlier) return {};
  const { call, recording } = JSON.parse(earlier.body) as Manifest;
  const { row, detail } = signManifest(key, { call, recording: { ...recording, ...changes } }, earlier.body);
  await tx.updateTable('manifests').set(row).where('call_id', '=', id).execute();
  return detail;
}
