import { constants } from 'node:fs';
import { access, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Dialect, Kysely, sql } from 'kysely';
import { FolderStorage } from '../storage/folder.js';
import { type StoreSettings, sqliteFile, storageFolder } from '../settings/settings.js';
import { readHead } from '../storage/storage.js';
import { digestOf } from '../lib/digest.js';
import { dialectOf } from '../db/dialect.js';
import type { S3Options } from '../storage/s3.js';
import { SCHEMA_VERSION, versionOf } from '../db/migrate.js';
import { LostDatabaseError, requireNotLost, tracesOf } from '../recordings/lost-database.js';
import type { Db, Tables } from '../db/schema.js';
import { sqliteDialect } from '../db/sqlite.js';
import { reasonOf } from '../lib/errors.js';
import { withDeadline } from '../lib/deadline.js';
import { type Verdict, advice, fault, ok } from './finding.js';
import { exists, folderFault, withTempFolder } from './host.js';
import { newToken } from './probe.js';

const DEADLINE_MS = 10_000;

export async function checkDatabase(settings: StoreSettings): Promise<Verdict> {
  const { databaseUrl, dataDir } = settings;
  const unusable = await folderFault('DATA_DIR', dataDir, 'scratch');
  if (unusable) return unusable;
  if (databaseUrl) {
    const dialect = await dialectOf({ engine: 'postgres', at: databaseUrl });
    return checkSchema(settings, 'PostgreSQL', dialect, postgresRights).catch((error: unknown) =>
      fault(
        `cannot use PostgreSQL: ${reasonOf(error)}`,
        'Start the server, and check CALLREEL_DATABASE_URL. The database must exist, and its user should own it.',
      ),
    );
  }
  const file = sqliteFile(settings);
  if (!(await exists(file))) {
    return (
      (await lossFault(settings)) ??
      advice(
        `there is no ${file} yet`,
        'Start "callreel serve", which makes it. If it has run, set CALLREEL_DATA_DIR to the folder that it uses.',
      )
    );
  }
  try {
    await access(file, constants.R_OK | constants.W_OK);
    return await checkSchema(settings, file, sqliteDialect(file));
  } catch (error) {
    return fault(
      `cannot use ${file}: ${reasonOf(error)}`,
      "Give it to serve's user, or restore it from a backup if it is damaged.",
    );
  }
}

/** Any other failure is reported by the check of the database or of the storage. */
async function lossFault(settings: StoreSettings, db?: Db): Promise<Verdict | undefined> {
  try {
    const storage = settings.s3
      ? new (await import('../storage/s3.js')).S3Storage(settings.s3)
      : new FolderStorage(storageFolder(settings));
    await requireNotLost(db, tracesOf(settings, storage));
  } catch (error) {
    if (error instanceof LostDatabaseError)
      return fault(error.message, 'See "A lost database" in the manual.');
  }
  return undefined;
}

async function postgresRights(db: Kysely<Tables>): Promise<void> {
  const { rows } = await sql<{ may: boolean | null }>`
    select has_schema_privilege(current_schema(), 'create')
      and current_setting('transaction_read_only') = 'off' as may`.execute(db);
  if (!rows[0]?.may) throw new Error('it is read-only, or its user may not create tables');
}

/** Not through Database, which would migrate under a running `serve`. */
async function checkSchema(
  settings: StoreSettings,
  name: string,
  dialect: Dialect,
  checkRights?: typeof postgresRights,
): Promise<Verdict> {
  const db = new Kysely<Tables>({ dialect });
  let loss: Verdict | undefined;
  const count = async () => {
    await checkRights?.(db);
    loss = await lossFault(settings, db);
    const tables = await db.introspection.getTables();
    if (!tables.some((table) => table.name === 'migrations')) return 0;
    return versionOf(db);
  };
  const applied = await withDeadline(
    DEADLINE_MS,
    count().finally(() => db.destroy()),
  );
  if (loss) return loss;
  const schema = `${name} has schema ${applied}, and this release has ${SCHEMA_VERSION}`;
  if (applied > SCHEMA_VERSION) return fault(schema, 'Upgrade callreel on this host.');
  if (applied < SCHEMA_VERSION)
    return advice(schema, 'Start "callreel serve" from this release, which migrates it.');
  return ok(`${name} answers, with this release's schema`);
}

export async function checkDatabaseTls(url: string): Promise<Verdict[]> {
  if (!(await import('../db/postgres.js')).skipsVerification(url)) return [];
  const remedy = 'Use sslmode=verify-full in CALLREEL_DATABASE_URL, with sslrootcert=FILE for a private CA.';
  return [advice("the connection to PostgreSQL does not check the server's certificate", remedy)];
}

/** A migration builds the index only if it may create the extension. */
export async function checkTextIndex(url: string): Promise<Verdict[]> {
  const db = new Kysely<Tables>({ dialect: await dialectOf({ engine: 'postgres', at: url }) });
  const query = sql`select 1 where to_regclass('call_keys') is not null and to_regclass('calls_by_text') is null`;
  const asking = query.execute(db).finally(() => db.destroy());
  // The check of the database reports a failure.
  const answer = await withDeadline(DEADLINE_MS, asking).catch(() => undefined);
  const remedy =
    'As a superuser, run "create extension if not exists pg_trgm; create index concurrently calls_by_text on calls using gin (search_text gin_trgm_ops)" as two commands.';
  return answer?.rows.length ? [advice('a search for part of a name or number has no index', remedy)] : [];
}

export async function checkQueue(url: string): Promise<Verdict> {
  const ignore = () => undefined;
  const { BullQueue } = await import('../queue/bullmq.js');
  const queue = new BullQueue(url, { debug: ignore, info: ignore, warn: ignore, error: ignore });
  return withDeadline(
    DEADLINE_MS,
    queue.ping().finally(() => queue.close()),
  ).then(
    () => ok('the job queue answers'),
    (error: unknown) =>
      fault(
        `cannot use the job queue: ${reasonOf(error)}`,
        'The user in CALLREEL_DATABASE_URL must be able to create the schema "bullmq", and to use it.',
      ),
  );
}

export async function checkStorage(settings: StoreSettings): Promise<Verdict> {
  if (settings.s3) return checkBucket(settings.s3);
  const [setting, folder] = [settings.storageUrl ? 'STORAGE_URL' : 'DATA_DIR', storageFolder(settings)];
  return (await folderFault(setting, folder, 'incoming', 'recordings')) ?? checkFolder(folder);
}

/** Not through `put`, whose folders would belong to whoever runs the doctor. */
async function checkFolder(folder: string): Promise<Verdict> {
  if (!(await exists(folder))) return ok(`we may create ${folder}`);
  const key = `doctor-${newToken()}`;
  try {
    await writeFile(join(folder, key), key).finally(() => new FolderStorage(folder).remove(key));
    return ok(`wrote and removed a file in ${folder}`);
  } catch (error) {
    return fault(
      `cannot use ${folder}: ${reasonOf(error)}`,
      'Its file system must have room, and must let files be written and deleted.',
    );
  }
}

async function checkBucket(s3: S3Options): Promise<Verdict> {
  const { S3Storage } = await import('../storage/s3.js');
  const key = `doctor-${newToken()}`;
  const roundTrip = async (folder: string) => {
    const [storage, file] = [new S3Storage(s3), join(folder, key)];
    await writeFile(file, key);
    const digest = await digestOf(readHead(file));
    await storage.put(key, file, digest);
    try {
      if ((await digestOf(await storage.read(key))).sha256 !== digest.sha256)
        throw new Error('an object came back changed');
    } finally {
      await storage.remove(key);
    }
  };
  try {
    await withDeadline(DEADLINE_MS, withTempFolder(roundTrip));
    return ok(`wrote, read and removed an object in ${s3.url}`);
  } catch (error) {
    return fault(
      `cannot use ${s3.url}: ${reasonOf(error)}`,
      'Create the bucket, and check CALLREEL_S3_ENDPOINT, _REGION, _ACCESS_KEY and _SECRET_KEY. The key must be allowed to put, get, list and delete, versions included.',
    );
  }
}
