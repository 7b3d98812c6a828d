/** The last directory record and the end records of a ZIP fit in this, also in the 64-bit format. */
const TAIL_BYTES = 256;
const END_RECORD_BYTES = 22;
const [DIRECTORY_RECORD, DATA_DESCRIPTOR] = ['PK\x01\x02', 'PK\x07\x08'];

/** A call that had no audio, or whose audio was deleted, lacks nothing. */
const NO_LACK = ['', 'recording_absent', 'recording_deleted'];

/** It is the last file, and is not compressed. */
async function readIndex(zip: Blob): Promise<string> {
  const tail = await zip.slice(-TAIL_BYTES).arrayBuffer();
  const numberAt = (offset: number) => new DataView(tail).getUint32(offset, true);
  const indexBytes = numberAt(new TextDecoder('latin1').decode(tail).lastIndexOf(DIRECTORY_RECORD) + 24);
  const directoryBytes = numberAt(tail.byteLength - END_RECORD_BYTES + 12);
  const text = await zip.slice(-(indexBytes + directoryBytes + TAIL_BYTES), -directoryBytes).text();
  return text.slice(text.indexOf('\uFEFFid,') + 1, text.lastIndexOf(DATA_DESCRIPTOR));
}

/**
 * How many recordings an exported ZIP should have and has not. The server knows that only after it has sent the
 * headers, so it is read from index.csv.
 */
export async function countLeftOut(zip: Blob): Promise<number> {
  const { parse } = await import('csv-parse/browser/esm/sync');
  const rows = parse<{ problem: string }>(await readIndex(zip), { columns: true });
  return rows.filter(({ problem }) => !NO_LACK.includes(problem)).length;
}
