import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { until } from '../lab/wait.js';

export const SECRET = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;

type Status = number | undefined | ((event) => number | undefined);

/** Checks each request with the specification's own library. With no status, it never answers. */
export async function receiver(status?: Status, secret = SECRET) {
  const url = `http://${LOOPBACK}:${await freePort()}/hook?key=private`;
  const state = { status, headers: { location: '/elsewhere' } as Record<string, string>, url, got: [] };
  const server = createServer(async (request, response) => {
    const event = new Webhook(secret).verify(await text(request), request.headers as never) as object;
    const answer = typeof state.status === 'function' ? state.status(event) : state.status;
    state.got.push({ id: request.headers['webhook-id'], ...event, status: answer, at: Date.now() });
    if (answer) response.writeHead(answer, state.headers).end();
  });
  await once(server.listen(Number(new URL(state.url).port), LOOPBACK).unref(), 'listening');
  const taken = () => new Map(state.got.filter((each) => each.status === 200).map((each) => [each.id, each]));
  return Object.assign(state, {
    takes: (count: number) =>
      until(`${count} webhooks`, () => taken().size >= count && [...taken().values()], { timeoutMs: 60_000 }),
    close: () => server.close().closeAllConnections(),
  });
}
