import type { Settings } from '../settings/settings.js';
import { type Verdict, advice, fault, ok, why } from './finding.js';

const DEADLINE_MS = 10_000;

/** The API of the `serve` that these settings describe. */
export class Serve {
  readonly url: string;

  constructor(private readonly settings: Settings) {
    const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[settings.httpHost] ?? settings.httpHost;
    this.url = `http://${host.includes(':') ? `[${host}]` : host}:${settings.httpPort}`;
  }

  async request(method: string, path: string, body?: object): Promise<Response> {
    const response = await fetch(this.url + path, {
      method,
      headers: { authorization: `Bearer ${this.settings.adminToken}`, 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(DEADLINE_MS),
    });
    if (response.ok) return response;
    const { detail = '' } = (await response.json().catch(() => ({}))) as { detail?: string };
    throw new Error(`${method} ${path} gave HTTP ${response.status} ${detail}`.trim());
  }

  async json<Body>(method: string, path: string, body?: object): Promise<Body> {
    return (await (await this.request(method, path, body)).json()) as Body;
  }

  async check(): Promise<Verdict> {
    try {
      await this.json('GET', '/readyz');
      return ok(`serve is ready at ${this.url}`);
    } catch (error) {
      if (why(error).includes('ECONNREFUSED'))
        return advice(`serve is not running at ${this.url}`, 'Start "callreel serve" with these settings.');
      return fault(
        `serve is not ready at ${this.url}: ${why(error)}`,
        "Mend the other faults, read serve's log, and restart it if its settings have changed.",
      );
    }
  }
}
