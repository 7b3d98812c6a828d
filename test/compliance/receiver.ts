import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { until } from '../lab/wait.js';

export const SECRET = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;

/** Checks each request with the specification's own library. With no status, it never answers. */
export async function receiver(status?: number) {
  const state = { status, url: `http://${LOOPBACK}:${await freePort()}/hook?key=private`, got: [] };
  const server = createServer(async (request, response) => {
    const { type, data } = new Webhook(SECRET).verify(await text(request), request.headers as never) as never;
    state.got.push({ id: request.headers['webhook-id'], type, data, status: state.status });
    if (state.status) response.writeHead(state.status, { location: '/elsewhere' }).end();
  });
  await once(server.listen(Number(new URL(state.url).port), LOOPBACK).unref(), 'listening');
  const taken = () => new Map(state.got.filter((each) => each.status === 200).map((each) => [each.id, each]));
  return Object.assign(state, {
    takes: (count: number) =>
      until(`${count} webhooks`, () => taken().size >= count && [...taken().values()], { timeoutMs: 60_000 }),
    close: () => server.close().closeAllConnections(),
  });
}
