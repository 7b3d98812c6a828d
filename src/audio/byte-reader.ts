/** Reads a stream in pieces of a chosen size, however it happens to be chunked. */
export class ByteReader {
  readonly #chunks: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);

  constructor(source: AsyncIterable<Buffer>) {
    this.#chunks = source[Symbol.asyncIterator]();
  }

  /** A copy, which the caller may change. It is short only at the end of the stream. */
  async read(length: number): Promise<Buffer> {
    const bytes = Buffer.alloc(length);
    let filled = 0;
    while (filled < length) {
      if (this.#unread.length === 0) {
        const next = await this.#chunks.next();
        if (next.done) break;
        this.#unread = next.value;
      }
      const count = this.#unread.copy(bytes, filled);
      this.#unread = this.#unread.subarray(count);
      filled += count;
    }
    return bytes.subarray(0, filled);
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
