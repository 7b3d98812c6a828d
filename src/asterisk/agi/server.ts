import { type Socket, createServer } from 'node:net';
import { AgiHangup, AgiSession } from './session.js';
import { type AgiDeps, AgiRequest } from './verbs.js';
import { reasonOf } from '../../lib/errors.js';

const MAX_CONNECTIONS = 1000;

/** A port that is taken is logged and no more: another FastAGI server may have it, and calls need no AGI. */
export function serveAgi(
  { agiHost, agiPort }: { agiHost: string; agiPort: number },
  deps: AgiDeps,
): { close(): void } {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    // An error is met by whoever reads next.
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
    void answer(socket, deps);
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.on('error', ({ message: reason }) => {
    deps.log.error({ reason }, 'FastAGI is not served: check CALLREEL_AGI_HOST and CALLREEL_AGI_PORT');
  });
  server.listen(agiPort, agiHost);
  return {
    close() {
      server.close();
      for (const socket of sockets) socket.end();
    },
  };
}

async function answer(socket: Socket, deps: AgiDeps): Promise<void> {
  let isSuccess: boolean;
  try {
    const session = new AgiSession(socket);
    const request = new AgiRequest(session, await session.readHeader(), deps);
    const result = await request.run();
    isSuccess = result === 'ok';
    if (!isSuccess && result !== 'not_recorded')
      deps.log.warn({ verb: request.verb, result }, 'an AGI verb failed');
  } catch (error) {
    isSuccess = error instanceof AgiHangup;
    if (!isSuccess) deps.log.warn({ reason: reasonOf(error) }, 'an AGI connection was dropped');
  }
  // Asterisk sets AGISTATUS to FAILURE on this word.
  socket.end(isSuccess ? '' : 'failure\n', () => socket.destroy());
}
