import type { Call, CallEvent, Heartbeat, LinkState } from './types.js';

/** Reads the server's own event stream, whose lines end in LF and whose data is one line. */
export async function* readEvents(
  body: ReadableStream<Uint8Array>,
): AsyncGenerator<CallEvent | Heartbeat, void> {
  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of chunksOf(body)) {
    const blocks = (rest + decoder.decode(chunk, { stream: true })).split('\n\n');
    rest = blocks.pop() ?? '';
    for (const block of blocks) {
      const lines = block.split('\n');
      const field = (name: string) => lines.find((line) => line.startsWith(name))?.slice(name.length) ?? '';
      const [id, type] = [field('id: '), field('event: ')];
      if (type === 'call') yield { id, type, call: JSON.parse(field('data: ')) as Call };
      if (type === 'reset') yield { id, type };
      if (type === 'heartbeat') yield { type, pbx: JSON.parse(field('data: ')) as LinkState };
    }
  }
}

/** Safari cannot iterate a stream. */
async function* chunksOf(body: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const reader = body.getReader();
  try {
    for (let chunk; (chunk = (await reader.read()).value);) yield chunk;
  } finally {
    // A stream that has failed refuses, with the error that is being thrown already.
    await reader.cancel().catch(() => undefined);
  }
}
