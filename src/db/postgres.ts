import { CompiledQuery, type Dialect, PostgresDialect } from 'kysely';
import pg from 'pg';

const CONNECT_TIMEOUT_MS = 3000;
const HOLD_TIMEOUT_MS = 15_000;

/** Whoever uses a broken connection gets the error too. Unheard, the event would end the process. */
class Client extends pg.Client {
  constructor(config?: string | pg.ClientConfig) {
    super(config);
    this.on('error', () => undefined);
  }
}

export const connectionOptions = (url: string) => ({
  Client,
  connectionString: url,
  application_name: 'callreel',
  max: 4,
  connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  keepAlive: true,
  keepAliveInitialDelayMillis: 10_000,
});

export interface PoolOptions {
  /** No time limit on a query. */
  isPatient?: boolean;
  /** One query at a time, which takes one core at most of a host that may be the PBX's. */
  takesTurns?: boolean;
}

/** Each user of the dialect gets a pool of its own. */
export const postgresDialect = (url: string, options: PoolOptions = {}): Dialect =>
  new PostgresDialect({
    pool: () => Promise.resolve(createPool(url, options)),
    // The planner overrates what a search will read, and compiling it would take longer than running it.
    async onCreateConnection(connection) {
      await connection.executeQuery(CompiledQuery.raw('set jit = off'));
    },
  });

function createPool(url: string, { isPatient, takesTurns }: PoolOptions): pg.Pool {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  // pg counts the wait for a turn as connecting.
  const turns = takesTurns && { max: 1, connectionTimeoutMillis: HOLD_TIMEOUT_MS };
  const pool = new pg.Pool({ ...connectionOptions(url), types, ...turns });
  pool.on('error', () => undefined);
  if (isPatient) return pool;

  // pg's own query_timeout puts the connection back in the pool, perhaps inside an open transaction.
  const deadlines = new WeakMap<object, NodeJS.Timeout>();
  pool.on('acquire', (client) => {
    const hangUp = () => void (client as unknown as pg.Client).end();
    deadlines.set(client, setTimeout(hangUp, HOLD_TIMEOUT_MS));
  });
  pool.on('release', (_error, client) => clearTimeout(deadlines.get(client)));
  return pool;
}
