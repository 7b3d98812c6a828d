import type { Call } from '../calls/call.js';
import { isSilenced, openFindings, withDecision } from '../calls/model/review.js';
import type { Review, Scan } from '../calls/model/scan.js';
import { setScan } from '../db/calls/changes.js';
import type { Db } from '../db/schema.js';
import type { AuditEvent } from '../audit/log.js';

/** Stores a decision on some findings, under the call's lock. Resolves to its audit entry. */
export async function decide(
  tx: Db,
  callId: string,
  scan: Scan,
  chosen: number[],
  { action, actor }: Omit<Review, 'at'>,
): Promise<AuditEvent> {
  const decided = withDecision(scan, chosen, { action, actor, at: new Date().toISOString() });
  await setScan(tx, callId, decided);
  const detail = { decision: action, findings: chosen.length, open: openFindings(decided).length };
  return { action: 'review', actor, callId, detail };
}

/** After a redaction or a deletion: a finding of which nothing can be heard any more needs no review. */
export async function settleSilenced(
  tx: Db,
  { id, recording: { scan, state, redactions, durationMs } }: Call,
  actor: string,
  alsoChosen: number[] = [],
): Promise<AuditEvent[]> {
  if (!scan) return [];
  const silenced = openFindings(scan).filter((index) => {
    const finding = scan.findings[index];
    return state === 'deleted' || (finding && isSilenced(finding, redactions, durationMs ?? Infinity));
  });
  const chosen = [...new Set([...silenced, ...alsoChosen])];
  return chosen.length > 0 ? [await decide(tx, id, scan, chosen, { action: 'redact', actor })] : [];
}
