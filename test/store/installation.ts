import { join } from 'node:path';
import type { Call } from '../../src/calls/call.js';
import { Database } from '../../src/db/database.js';
import { postgresDialect } from '../../src/db/postgres.js';
import { sqliteDialect } from '../../src/db/sqlite.js';
import { Spool } from '../../src/spool/spool.js';
import { freePort, LOOPBACK } from '../lab/ports.js';
import { until } from '../lab/wait.js';
import { Process, type Settings, runCommand } from './service.js';

/** `serve` beside a PBX that is down, so that its only calls are those that a test writes to the spool. */
export class Installation {
  readonly spool: Spool;

  static async in(folder: string, settings: Settings = {}): Promise<Installation> {
    return new Installation({
      ARI_URL: `http://${LOOPBACK}:${await freePort()}`,
      AMI_PORT: String(await freePort()),
      AGI_PORT: String(await freePort()),
      HTTP_PORT: String(await freePort()),
      ARI_PASSWORD: 'ari-secret',
      AMI_PASSWORD: 'ami-secret',
      ADMIN_TOKEN: 'token-secret-of-some-length',
      SPOOL_DIR: folder,
      DATA_DIR: join(folder, 'data'),
      ...settings,
    });
  }

  protected constructor(readonly settings: Settings) {
    this.spool = new Spool(settings.SPOOL_DIR);
  }

  serve(wrapper?: string[]): Promise<Process> {
    return new Process(['serve'], this.settings, wrapper).logs('listening');
  }

  get url(): string {
    return `http://${LOOPBACK}:${this.settings.HTTP_PORT}`;
  }

  fetch(path: string, method = 'GET', body?: object, token = this.settings.ADMIN_TOKEN): Promise<Response> {
    const headers = { authorization: `Bearer ${token}` };
    return fetch(this.url + path, { method, headers, body: JSON.stringify(body) });
  }

  async json(path: string, method = 'GET', body?: object) {
    return (await this.fetch(path, method, body)).json();
  }

  run(...args: string[]) {
    return runCommand(args, this.settings);
  }

  /** The call, once its recording is in this state. */
  reaches(id: string, state: Call['recording']['state']): Promise<Call> {
    const probe = async () => {
      const call = await this.json(`/v1/calls/${id}`);
      return call.recording?.state === state && call;
    };
    return until(`${id} to be ${state}`, probe, { timeoutMs: 80_000, intervalMs: 100 });
  }

  async mp3(id: string): Promise<Buffer> {
    return Buffer.from(await (await this.fetch(`/v1/calls/${id}/recording.mp3`)).arrayBuffer());
  }

  /** Opens its database beside `serve`, as another process would. */
  async withDatabase<Result>(use: (database: Database) => Promise<Result>): Promise<Result> {
    const { DATABASE_URL, DATA_DIR } = this.settings;
    const database = DATABASE_URL
      ? new Database('postgres', postgresDialect(DATABASE_URL))
      : new Database('sqlite', sqliteDialect(join(DATA_DIR, 'callreel.db')));
    return use(database).finally(() => database.close());
  }

  spoolEmpties() {
    return until('the spool to empty', () => this.spool.ids().length === 0, { timeoutMs: 80_000 });
  }
}
