import { STUCK_REMOVAL_MS } from '../alerts/conditions.js';
import { CallreelClient } from '../client/client.js';
import { errorOf } from '../client/error.js';
import type { Settings } from '../settings/settings.js';
import { codeOf, reasonOf } from '../lib/errors.js';
import { type Verdict, advice, fault, ok, orElse } from './finding.js';

const DEADLINE_MS = 10_000;

const fetchInTime = (url: URL, init?: RequestInit) =>
  fetch(url, { ...init, signal: AbortSignal.timeout(DEADLINE_MS) });

/** The API of the `serve` that these settings describe. */
export class Serve {
  readonly api: CallreelClient;
  readonly #url: string;

  constructor({ httpHost, httpPort, adminToken }: Settings) {
    const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[httpHost] ?? httpHost;
    this.#url = `http://${host.includes(':') ? `[${host}]` : host}:${httpPort}`;
    this.api = new CallreelClient({ url: this.#url, token: adminToken, fetch: fetchInTime });
  }

  async checkRemovals(): Promise<Verdict[]> {
    const { removals, storageWarnings, alerts } = await this.api.status();
    const faults = storageWarnings.map((warning) =>
      fault(warning, 'See "Moving the storage" in the manual.'),
    );
    if ((removals.oldestMs ?? 0) > STUCK_REMOVAL_MS)
      faults.push(
        fault(`${removals.pending} deleted or replaced files are still stored`, 'GET /v1/removals says why.'),
      );
    for (const { condition, title, detail } of alerts)
      if (condition === 'retention_suspended') faults.push(fault(title, detail));
    return orElse(faults, 'no removal is stuck');
  }

  async isAlive(): Promise<boolean> {
    return (await fetchInTime(new URL('/healthz', this.#url)).catch(() => undefined))?.ok ?? false;
  }

  async check(): Promise<Verdict> {
    try {
      const response = await fetchInTime(new URL('/readyz', this.#url));
      if (!response.ok) throw await errorOf(response);
      return ok(`serve is ready at ${this.#url}`);
    } catch (error) {
      if (codeOf(error) === 'ECONNREFUSED')
        return advice(`serve is not running at ${this.#url}`, 'Start "callreel serve" with these settings.');
      return fault(
        `serve is not ready at ${this.#url}: ${reasonOf(error)}`,
        "Fix the other faults, read serve's log, and restart it if its settings have changed.",
      );
    }
  }
}
