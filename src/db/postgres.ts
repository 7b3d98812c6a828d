import { CompiledQuery, type Dialect, PostgresDialect } from 'kysely';
import pg from 'pg';

const CONNECT_TIMEOUT_MS = 3000;
const HOLD_TIMEOUT_MS = 15_000;
/** After a failover, a connection that only reads would otherwise stay with the old primary. */
const LIFETIME_SECONDS = 30;
const READ_ONLY = '25006';

/**
 * A host that is cut off inside a transaction keeps its locks until the server ends it. Each of its four connections may
 * get a lock in turn. This is not a start-up option or a session's setting, since PgBouncer would refuse or lose those.
 */
export const BEGIN = `begin; set local idle_in_transaction_session_timeout = '5s'`;

class Client extends pg.Client {
  constructor(config?: string | pg.ClientConfig) {
    super(config);
    // Whoever uses a broken connection gets the error too. Unheard, the event would end the process.
    this.on('error', () => undefined);
    // The server is no longer the primary, so the pool must connect afresh.
    this.connection.on('errorMessage', ({ code }: pg.DatabaseError) => {
      if (code === READ_ONLY) setImmediate(() => void this.end());
    });
    const query = this.query.bind(this) as (...args: unknown[]) => unknown;
    // Kysely and BullMQ each begin their own transactions.
    const isBegin = (text: unknown) => typeof text === 'string' && /^begin$/i.test(text);
    Object.assign(this, {
      query: (text: unknown, ...rest: unknown[]) => query(isBegin(text) ? BEGIN : text, ...rest),
    });
  }
}

/** As for psql, `sslmode=require` encrypts and checks no certificate. pg alone would take it for `verify-full`. */
export const skipsVerification = (url: string) => /[?&]sslmode=(require|prefer)\b/.test(url);

export interface PoolOptions {
  noQueryTimeout?: boolean;
  /** One query at a time, which takes one core at most of a host that may be the PBX's. */
  takesTurns?: boolean;
}

const BIGINT_AS_NUMBER = new pg.TypeOverrides();
BIGINT_AS_NUMBER.setTypeParser(pg.types.builtins.INT8, Number);

/** Each user of the dialect gets a pool of its own. */
export const postgresDialect = (url: string, options: PoolOptions = {}): Dialect =>
  new PostgresDialect({
    pool: () => Promise.resolve(createPool(url, options, BIGINT_AS_NUMBER)),
    // The planner overrates what a search will read, and compiling it would take longer than running it.
    async onCreateConnection(connection) {
      await connection.executeQuery(CompiledQuery.raw('set jit = off'));
    },
  });

export function createPool(
  url: string,
  { noQueryTimeout, takesTurns }: PoolOptions = {},
  types?: pg.TypeOverrides,
): pg.Pool {
  // pg counts the wait for a turn as connecting.
  const turns = takesTurns && { max: 1, connectionTimeoutMillis: HOLD_TIMEOUT_MS };
  const pool = new pg.Pool({
    Client,
    connectionString: skipsVerification(url) ? `${url}&uselibpqcompat=true` : url,
    application_name: 'callreel',
    max: 4,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    maxLifetimeSeconds: LIFETIME_SECONDS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    types,
    ...turns,
  });
  pool.on('error', () => undefined);
  if (noQueryTimeout) return pool;

  // pg's own query_timeout puts the connection back in the pool, perhaps inside an open transaction.
  const deadlines = new WeakMap<object, NodeJS.Timeout>();
  pool.on('acquire', (client) => {
    const hangUp = () => void (client as unknown as pg.Client).end();
    deadlines.set(client, setTimeout(hangUp, HOLD_TIMEOUT_MS));
  });
  pool.on('release', (_error, client) => clearTimeout(deadlines.get(client)));
  return pool;
}
