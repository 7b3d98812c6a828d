import type { Call } from '../../src/calls/call.js';

export interface ServerEvent {
  id: string;
  event: string;
  data: Call;
}

/** Collects a stream of server-sent events until it ends. `lastId` is what a browser would resume from. */
export function collectEvents(response: Response) {
  const stream = { events: [] as ServerEvent[], lastId: '' };
  const read = async () => {
    let rest = '';
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
      const blocks = (rest + text).split('\n\n');
      rest = blocks.pop();
      for (const block of blocks) {
        const { id, event, data } = Object.fromEntries(
          block.split('\n').map((line) => line.split(/: (.*)/s)),
        );
        stream.lastId = id ?? stream.lastId;
        if (data) stream.events.push({ id, event, data: JSON.parse(data) });
      }
    }
  };
  read().catch(() => undefined);
  return stream;
}
