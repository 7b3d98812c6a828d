import { digestOf } from '../lib/digest.js';
import type { Ready, StoredCall } from '../db/calls/rows.js';
import type { Db } from '../db/schema.js';
import { type AuditEntry, toEntry } from '../audit/log.js';
import { RecordingError } from '../recordings/errors.js';
import { withoutNumbers } from '../numbers/in-text.js';
import { toMatter } from '../recordings/legal-holds.js';
import { type Manifest, type ManifestRow, checksumsOf, statementOf } from '../recordings/manifest.js';
import type { Trust } from '../audit/signing-key.js';
import { sha256 } from '../lib/digest.js';
import type { RecordingReader } from '../recordings/read.js';

export interface Evidence {
  stored: StoredCall;
  manifest?: ManifestRow;
  /** The call's audit entries that sign a manifest or change its hold, oldest first. */
  entries: AuditEntry[];
}

export async function evidenceOf(db: Db, calls: StoredCall[]): Promise<Evidence[]> {
  const ids = calls.map(({ call }) => call.id);
  const manifests = await db.selectFrom('manifests').selectAll().where('call_id', 'in', ids).execute();
  const rows = await db.selectFrom('audit').selectAll().where('call_id', 'in', ids).execute();
  const telling = rows.filter(({ action }) =>
    ['sign', 'redact', 'delete', 'hold', 'release'].includes(action),
  );
  telling.sort((a, b) => a.seq - b.seq);
  return calls.map((stored) => ({
    stored,
    manifest: manifests.find((row) => row.call_id === stored.call.id),
    entries: telling.filter((row) => row.call_id === stored.call.id).flatMap(toEntryIfWhole),
  }));
}

/** What was changed, removed or truncated of one call: its manifest, its row in the database, and its MP3. */
export async function faultsOf(
  evidence: Evidence,
  trust: Trust,
  recordingReader: RecordingReader,
): Promise<string[]> {
  const { call, outcome } = evidence.stored;
  const faults = manifestFaults(evidence, trust);
  if (lacksAHold(evidence)) faults.push('its legal hold was removed');
  const audioFault = outcome?.state === 'ready' && (await audioFaultOf(call.id, outcome, recordingReader));
  return audioFault ? [...faults, audioFault] : faults;
}

/** An entry from before a call could have several holds names no matter. */
function lacksAHold({ stored: { call }, entries }: Evidence): boolean {
  // The log masks the numbers in a matter's name, so two matters may look alike.
  let matters: string[] = [];
  const remove = (name: string) => {
    const at = matters.indexOf(withoutNumbers(name));
    if (at >= 0) matters.splice(at, 1);
  };
  for (const { action, detail } of entries) {
    const { matter, reason = '' } = detail as { matter?: string; reason?: string };
    if (action === 'hold') matters.push(withoutNumbers(matter ?? toMatter(reason)));
    if (action !== 'release') continue;
    if (matter === undefined) matters = [];
    else remove(matter);
  }
  for (const { matter } of call.holds ?? []) remove(matter);
  return matters.length > 0;
}

function manifestFaults({ stored, manifest, entries }: Evidence, trust: Trust): string[] {
  const signings = entries.filter(({ detail }) => detail.manifest).map(({ detail }) => detail);
  if (!manifest) return stored.isSigned || signings.length > 0 ? ['its manifest was removed'] : [];
  let signed: Manifest;
  try {
    const fault = trust.faultOf(checksumsOf(manifest.body), manifest);
    if (fault) return [`its manifest ${fault}`];
    signed = JSON.parse(manifest.body) as Manifest;
  } catch {
    return ['its manifest was changed, and cannot be read'];
  }

  const faults = [];
  if (signings.at(-1)?.manifest !== sha256(manifest.body))
    faults.push('its manifest is not the one in the audit log');
  if (signings.some(({ previous }, index) => previous !== (signings[index - 1]?.manifest ?? null))) {
    faults.push('its manifest was replaced and signed anew');
  }
  const { call, recording } = signed;
  // The manifest of a deleted recording still says what there was, and where in it each hold lay.
  const onHold = (call as Partial<typeof call>).onHold?.map((hold) => ({ ...hold, offsetMs: null }));
  const kept =
    recording.state === 'deleted'
      ? {
          call: { ...call, ...(onHold && { onHold }) },
          recording: { state: recording.state, deletion: recording.deletion },
        }
      : { call, recording };
  const changed = differences(kept, statementOf(stored));
  return [...faults, ...changed.map((path) => `${path} was changed in the database`)];
}

/** A field that the manifest lacks is no difference: a later release may know more. */
function differences(signed: unknown, now: unknown, path: string[] = []): string[] {
  if (!isObject(signed) || !isObject(now)) return signed === now ? [] : [path.join('.')];
  if (signed.length !== now.length) return [path.join('.')];
  return Object.keys(signed).flatMap((key) => differences(signed[key], now[key], [...path, key]));
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

async function audioFaultOf(
  id: string,
  ready: Ready,
  recordingReader: RecordingReader,
): Promise<string | undefined> {
  const key = ready.key;
  try {
    const audio = await recordingReader.open(id, ready);
    if (audio.size < ready.bytes) return `${key} was truncated to ${audio.size} of ${ready.bytes} bytes`;
    const digest = await digestOf(await audio.read());
    return digest.sha256 === ready.sha256 ? undefined : `${key} was changed: its SHA-256 is ${digest.sha256}`;
  } catch (error) {
    if (!(error instanceof RecordingError)) throw error;
    if (error.code === 'key_missing') return `${key} cannot be checked. ${error.message}`;
    return `${key} was ${error.code === 'recording_missing' ? 'removed' : 'changed or truncated'}`;
  }
}

/** The check of the log reports one that is not. */
function toEntryIfWhole(row: { entry: string; hash: string }): AuditEntry[] {
  try {
    const entry = toEntry(row);
    return isObject(entry.detail) ? [entry] : [];
  } catch {
    return [];
  }
}
