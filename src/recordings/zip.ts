import { makeZip } from 'client-zip';
import type { Call } from '../calls/call.js';
import { csvHead, csvLine } from '../reports/csv.js';
import { RecordingError } from './errors.js';

/** A caller's text goes into it, so it keeps only what is safe in a file's name on any system. */
export function fileNameOf({ id, direction, from, to, agents }: Call): string {
  const [time = '', serial = ''] = id.split('-');
  const parts = [time, direction, from.number, 'to', to.number, ...agents.slice(0, 2), serial];
  return `${parts.map((part) => part.replace(/[^\w+-]/g, '').slice(0, 24) || 'unknown').join('_')}.mp3`;
}

/** The calls' MP3s, and then index.csv, which gives each call's file or the reason why it has none. */
export function zipOf(calls: AsyncIterable<Call>, open: (id: string) => Promise<AsyncIterable<Buffer>>) {
  async function* entries() {
    let index = csvHead('file', 'problem');
    for await (const call of calls) {
      const name = fileNameOf(call);
      const input = await open(call.id).catch((error: unknown) => {
        if (!(error instanceof RecordingError)) throw error;
        index += csvLine(call, '', error.code);
      });
      if (!input) continue;
      index += csvLine(call, name, '');
      yield { name, input, lastModified: new Date(call.startedAt) };
    }
    yield { name: 'index.csv', input: index };
  }
  return makeZip(entries());
}
