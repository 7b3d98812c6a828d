import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child } from './child.js';
import { fetchDebian } from './debian.js';
import { PACKAGES } from './packages.js';
import { LOOPBACK, freePort } from './ports.js';
import { query } from './postgres.js';
import { until } from './wait.js';

/** Debian's PgBouncer before a database, with its defaults but for the mode. Returns the URL that leads through it. */
export async function startPgBouncer(folder: string, databaseUrl: string, mode: 'session' | 'transaction') {
  const tree = await fetchDebian({ packages: PACKAGES.pgbouncer });
  const [url, port] = [new URL(databaseUrl), await freePort()];
  const lines = [
    '[databases]',
    `* = host=${LOOPBACK} port=${url.port}`,
    '[pgbouncer]',
    `listen_addr = ${LOOPBACK}`,
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = trust',
    'auth_file = users.txt',
    `pool_mode = ${mode}`,
    // So that no client keeps getting the same server connection.
    'server_round_robin = 1',
  ];
  writeFileSync(join(folder, 'users.txt'), `"${url.username}" ""\n`);
  writeFileSync(join(folder, 'pgbouncer.ini'), `${lines.join('\n')}\n`);
  const [loader, args] = tree.command('usr/sbin/pgbouncer', ['pgbouncer.ini']);
  // It refuses to run as root. In a user namespace root is nobody, and can still read its own cache.
  const child = new Child(
    process.getuid() === 0 ? ['unshare', ['--user', loader, ...args]] : [loader, args],
    folder,
  );
  url.port = String(port);
  await until('PgBouncer to answer', () => {
    if (!child.running) throw new Error(`PgBouncer exited:\n${child.output}`);
    return query(url.href, 'select 1').catch(() => undefined);
  });
  return { url: url.href, stop: () => child.kill() };
}
