import type { Db, Tables } from '../db/schema.js';
import { auditPages, chained, headText, searchColumns, toEntry } from './log.js';
import type { Trust } from './signing-key.js';

/** Walks the hash chain up to its signed head. Returns how many entries there are. */
export async function checkAudit(db: Db, trust: Trust, report: (fault: string) => void): Promise<number> {
  const checkHead = (head: Tables['audit_head']) => {
    const fault = trust.faultOf(headText(head), head);
    if (fault) report(`its head at entry ${head.seq} ${fault}`);
  };
  // The head comes first, since a running service may add entries meanwhile.
  const head = await db.selectFrom('audit_head').selectAll().executeTakeFirst();
  let [last, count] = [{ seq: 0, hash: '' }, 0];
  for await (const rows of auditPages(db)) {
    for (const row of rows) {
      if (row.seq !== last.seq + 1) report(`${span(last.seq + 1, row.seq - 1)} removed`);
      else if (row.hash !== chained(last.hash, row.entry) || !columnsAgree(row))
        report(`entry ${row.seq} was changed`);
      else if (row.action === 'inherit') checkHead(toEntry(row).detail as Tables['audit_head']);
      if (row.seq === head?.seq && row.hash !== head.hash)
        report(`it was rewritten at or before entry ${row.seq}`);
      last = row;
      count++;
    }
  }

  const headNow = await db.selectFrom('audit_head').selectAll().executeTakeFirst();
  if (!head || !headNow) report('its signed head was removed');
  else if (last.seq < head.seq) report(`it was truncated: ${span(last.seq + 1, head.seq)} removed`);
  else if (last.seq > headNow.seq) report(`${span(headNow.seq + 1, last.seq)} added without a signature`);
  if (head?.seq) checkHead(head);
  return count;
}

const span = (first: number, last: number) =>
  first >= last ? `entry ${first} was` : `entries ${first} to ${last} were`;

function columnsAgree(row: Tables['audit']): boolean {
  try {
    return JSON.stringify(row) === JSON.stringify({ ...row, ...searchColumns(toEntry(row)) });
  } catch {
    return false;
  }
}
