/** The last directory record and the end records of a ZIP fit in this, also in the 64-bit format. */
const TAIL_BYTES = 256;
const END_RECORD_BYTES = 22;

/** A row of index.csv that gives a reason, before its last two cells. A call that had no audio, or whose audio was deleted, lacks nothing. */
const LEFT_OUT = /,(?!recording_absent|recording_deleted)[a-z]+_[a-z_]+(,("([^"]|"")*"|[^",\r\n]*)){2}\r?$/gm;

/**
 * How many recordings an exported ZIP should have and has not. The server knows that only after it has sent the
 * headers, so it is read from index.csv, which is the last file and is not compressed.
 */
export async function countLeftOut(zip: Blob): Promise<number> {
  const tail = await zip.slice(-TAIL_BYTES).arrayBuffer();
  const numberAt = (offset: number) => new DataView(tail).getUint32(offset, true);
  const indexBytes = numberAt(new TextDecoder('latin1').decode(tail).lastIndexOf('PK\x01\x02') + 24);
  const directoryBytes = numberAt(tail.byteLength - END_RECORD_BYTES + 12);
  const index = await zip.slice(-(indexBytes + directoryBytes + TAIL_BYTES), -directoryBytes).text();
  return index.match(LEFT_OUT)?.length ?? 0;
}
