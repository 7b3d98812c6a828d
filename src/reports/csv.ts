import type { Call } from '../calls/call.js';
import { pairsOf } from '../calls/model/attributes.js';
import { sum } from '../calls/model/intervals.js';
import { talkMsOf } from '../db/calls/figures.js';

type Cell = string | number | boolean | null | undefined;

/**
 * Text that someone else chose. An apostrophe keeps a spreadsheet from reading it as a formula, number or
 * date, also where the spreadsheet would start a new cell at a semicolon, tab or line break.
 */
function text(value: string | null | undefined): Cell {
  return value?.replace(/^(?=\P{L})|(?<=[;\t\r\n])(?=[ "]*[=+\-@])/gu, "'");
}

/** The attempt that tells how the call went. */
const deciding = ({ attempts }: Call) =>
  attempts.find(({ outcome }) => outcome === 'answered') ?? attempts.at(-1);

const COLUMNS: Record<string, (call: Call) => Cell> = {
  id: (call) => call.id,
  direction: (call) => call.direction,
  state: (call) => call.state,
  startedAt: (call) => call.startedAt,
  answeredAt: (call) => call.answeredAt,
  endedAt: (call) => call.endedAt,
  talkMs: (call) => (call.answeredAt && !call.abandoned ? talkMsOf(call) : null),
  fromNumber: (call) => text(call.from.number),
  fromName: (call) => text(call.from.name),
  toNumber: (call) => text(call.to.number),
  endpoint: (call) => text(deciding(call)?.endpoint),
  outcome: (call) => deciding(call)?.outcome,
  sipCode: (call) => deciding(call)?.sipCode,
  sipReason: (call) => text(deciding(call)?.sipReason),
  pddMs: (call) => deciding(call)?.pddMs,
  attempts: ({ attempts }) =>
    text(attempts.map(({ endpoint, sipCode, outcome }) => `${endpoint} ${sipCode ?? outcome}`).join(' | ')),
  callerMosEstimate: (call) => call.media?.mosEstimate,
  calleeMosEstimate: (call) => deciding(call)?.media?.mosEstimate,
  recordingState: (call) => call.recording.state,
  recordingMs: (call) => call.recording.durationMs,
  pauses: (call) => call.recording.pauses.length,
  sha256: (call) => call.recording.sha256,
  agents: ({ agents }) => text(agents.join(' | ')),
  queues: ({ queues }) => text(queues.join(' | ')),
  pbx: ({ pbx }) => text(pbx.name),
  linkedid: ({ pbx }) => text(pbx.linkedid),
  uniqueids: ({ pbx }) => text(pbx.uniqueids.join(' | ')),
  sipCallIds: ({ pbx }) => text(pbx.sipCallIds.join(' | ')),
  onHoldMs: ({ onHold }) =>
    sum(onHold.map(({ startedAt, endedAt }) => Date.parse(endedAt ?? startedAt) - Date.parse(startedAt))),
  importedAt: (call) => call.imported?.at,
  trunk: (call) => text(call.trunk),
  waitMs: (call) => call.waitMs,
  abandoned: (call) => call.abandoned,
  missed: (call) => call.recording.missed,
  excluded: (call) => call.recording.excluded,
  cause: (call) => deciding(call)?.cause,
};

/** These follow the further columns of a ZIP's index, which keep their places. */
const LAST_COLUMNS: typeof COLUMNS = {
  tags: ({ tags }) => text(tags?.join(' | ')),
  suspect: ({ recording }) => text(recording.suspect),
  attributes: ({ attributes }) => text(pairsOf(attributes).join(' | ')),
};

/** RFC 4180. */
function line(cells: Cell[]): string {
  const fields = cells.map((cell) => String(cell ?? ''));
  return `${fields.map((field) => (/[",;\s]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field)).join()}\r\n`;
}

/** Excel reads UTF-8 only after a byte order mark. `more` are further columns. */
export const csvHead = (...more: string[]) =>
  `\uFEFF${line([...Object.keys(COLUMNS), ...more, ...Object.keys(LAST_COLUMNS)])}`;

export function csvLine(call: Call, ...more: string[]): string {
  const cellsOf = (columns: typeof COLUMNS) => Object.values(columns).map((cellOf) => cellOf(call));
  return line([...cellsOf(COLUMNS), ...more, ...cellsOf(LAST_COLUMNS)]);
}
