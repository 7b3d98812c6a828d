import type { Duplex } from 'node:stream';
import { withDeadline } from '../../lib/deadline.js';

const AGI_LIMITS = { lineBytes: 8192, headerLines: 200, silenceMs: 5000 };

/** The channel has hung up, or Asterisk has left the AGI. */
export class AgiHangup extends Error {}

/** One FastAGI connection: a header of "name: value" lines, and then one reply for each command. */
export class AgiSession {
  readonly #chunks: AsyncIterator<Buffer>;
  #unread = Buffer.alloc(0);

  constructor(
    private readonly socket: Duplex,
    private readonly silenceMs = AGI_LIMITS.silenceMs,
  ) {
    this.#chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  }

  /** By name, without "agi_". */
  readHeader(): Promise<Map<string, string>> {
    return this.#within(this.silenceMs, async () => {
      const header = new Map<string, string>();
      for (let line; (line = await this.#readLine()) !== '';) {
        const [, name, value = ''] = /^agi_(\w+): ?(.*)$/s.exec(line) ?? [];
        // Asterisk sends a caller's name raw, so a line break in it would show as a stray or repeated line.
        if (!name || header.has(name)) throw new Error('the header is not an AGI header');
        if (header.set(name, value).size > AGI_LIMITS.headerLines)
          throw new Error('the header has too many lines');
      }
      return header;
    });
  }

  /** `data` is what the reply has in brackets. */
  command(words: string[], deadlineMs = this.silenceMs): Promise<{ result: number; data: string }> {
    if (words.some((word) => /[\r\n\0]/.test(word)))
      throw new Error('a line break cannot be sent in an AGI command');
    this.socket.write(`${words.map((word) => `"${word.replace(/["\\]/g, '\\$&')}"`).join(' ')}\n`);
    return this.#within(deadlineMs, async () => {
      for (;;) {
        const line = await this.#readLine();
        // The reply still follows a HANGUP, and a GOSUB's follows its 100.
        if (line === 'HANGUP' || line.startsWith('100 ')) continue;
        if (line.startsWith('511 ')) throw new AgiHangup();
        const [, result, data = ''] = /^200 result=(-?\d+)(?: \((.*)\))?/s.exec(line) ?? [];
        if (!result)
          throw new Error(`Asterisk refused ${words[0] ?? ''} with ${parseInt(line) || 'no code'}`);
        return { result: Number(result), data };
      }
    });
  }

  async get(name: string): Promise<string> {
    return (await this.command(['GET', 'VARIABLE', name])).data;
  }

  async set(name: string, value: string): Promise<void> {
    await this.command(['SET', 'VARIABLE', name, value]);
  }

  async #readLine(): Promise<string> {
    for (;;) {
      const end = this.#unread.indexOf('\n');
      if ((end < 0 ? this.#unread.length : end) > AGI_LIMITS.lineBytes) throw new Error('a line is too long');
      if (end >= 0) {
        const line = this.#unread.toString('utf8', 0, end).replace(/\r$/, '');
        this.#unread = this.#unread.subarray(end + 1);
        return line;
      }
      const chunk = await this.#chunks.next().catch((error: unknown) => {
        throw ['ECONNRESET', 'EPIPE'].includes((error as NodeJS.ErrnoException).code ?? '')
          ? new AgiHangup()
          : error;
      });
      if (chunk.done) throw new AgiHangup();
      this.#unread = Buffer.concat([this.#unread, chunk.value]);
    }
  }

  /** The limit is on the whole, so a client cannot stay by sending a byte now and then. */
  #within<Result>(ms: number, read: () => Promise<Result>): Promise<Result> {
    return withDeadline(ms, read(), (error) => this.socket.destroy(error));
  }
}
