// A user's program. It is compiled strictly against the installed package, and then run.
import { createRequire } from 'node:module';
import { CallreelClient, CallreelError, merge, type Call, type ProblemCode } from 'callreel';

const loaded = Object.keys(createRequire(import.meta.url).cache);
const [url = '', token = '', left] = process.argv.slice(2);
const client = new CallreelClient({ url, token });

const calls: Call[] = (await client.calls({ state: 'ended' })).items;
const code: ProblemCode | undefined = await client.call('none').then(
  () => undefined,
  (error: unknown) => (error instanceof CallreelError ? error.code : undefined),
);
await merge({ pieces: [{ kind: 'segment', left }], gap: 'skip', tags: { title: 'one' } }, 'one.mp3', {
  encoder: 'wasm',
});
console.log(JSON.stringify({ loaded, code, states: calls.map((call) => call.recording.state) }));

export function mistakes(call: Call) {
  // @ts-expect-error There is no such state.
  void client.calls({ state: 'ringing' });
  // @ts-expect-error There is no such code.
  void (code === 'no_such_code');
  // @ts-expect-error It may be null.
  void call.recording.durationMs.toFixed();
}
