import { randomInt } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { createServer, type ListenOptions, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

// Both ranges lie below the kernel's ephemeral ports, so a port stays free while its server restarts.
// Single ports are spaced apart, because SIPp also takes the three after its media port.
const SINGLE_PORTS = { first: 7000, count: 1200, spacing: 4 };
const BLOCKS = { first: 12_000, count: 20, size: 1000 };

// fetch and browsers refuse port 10080.
const REFUSED_PORT = 10_080;

/** A loopback port that is free for both TCP and UDP, and that no test is given again while this process lives. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < SINGLE_PORTS.count; tries++) {
    const port = SINGLE_PORTS.first + randomInt(SINGLE_PORTS.count) * SINGLE_PORTS.spacing;
    // An abstract socket is a lock that the test files which run side by side all see.
    if (port === REFUSED_PORT || !(await listen({ path: `\0callreel-port-${port}` }))?.unref()) continue;
    const sockets = [await listen({ port, host: LOOPBACK }), await bindUdp(port)];
    await Promise.all(
      sockets.map((socket) => socket && new Promise<void>((done) => socket.close(() => done()))),
    );
    if (sockets.every(Boolean)) return port;
  }
  throw new Error('No free port on loopback');
}

export interface PortBlock {
  first: number;
  last: number;
  release(): void;
}

/** Ports that no other lab uses. Listening on the one before them is a lock that dies with its holder. */
export async function claimPortBlock(): Promise<PortBlock> {
  const start = randomInt(BLOCKS.count);
  for (let step = 0; step < BLOCKS.count; step++) {
    const lockPort = BLOCKS.first + ((start + step) % BLOCKS.count) * BLOCKS.size;
    const lock = (await listen({ port: lockPort, host: LOOPBACK }))?.unref();
    if (lock) return { first: lockPort + 1, last: lockPort + BLOCKS.size - 1, release: () => lock.close() };
  }
  throw new Error(`All ${BLOCKS.count} port blocks are taken: stop a lab PBX first`);
}

/** Undefined if the port is taken. Port 0 is any port. */
export function bindUdp(port: number): Promise<Socket | undefined> {
  return new Promise((resolve, reject) => {
    const socket = createSocket('udp4');
    const refused = (error: NodeJS.ErrnoException) => {
      socket.close();
      if (error.code === 'EADDRINUSE') resolve(undefined);
      else reject(error);
    };
    socket.once('error', refused).bind(port, LOOPBACK, () => resolve(socket.off('error', refused)));
  });
}

function listen(address: ListenOptions): Promise<Server | undefined> {
  return new Promise((resolve, reject) => {
    const server = createServer((connection) => connection.destroy());
    server.once('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EADDRINUSE' ? resolve(undefined) : reject(error),
    );
    server.listen(address, () => resolve(server));
  });
}
