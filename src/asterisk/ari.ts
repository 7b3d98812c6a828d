import { EventEmitter, once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import ari, { type Client } from 'ari-client';
import { type AriEvent, EVENT_TYPES } from './ari-events.js';
import type { Session } from './link.js';
import { APP, type Subscriptions } from './subscriptions.js';

const BARRIER = 'callreel-barrier';

export interface AriSettings {
  ariUrl: string;
  ariUser: string;
  ariPassword: string;
}

tameSwagger();

/** One ARI connection through ari-client. */
export class AriSession implements Session {
  readonly #closing = new AbortController();
  readonly #barriers = new EventEmitter();
  #client: Client | undefined;

  constructor(
    private readonly settings: AriSettings,
    readonly subscriptions: Subscriptions,
    private readonly onEvent: (event: AriEvent) => void,
    readonly fail: (error: Error) => void,
  ) {}

  get client(): Client {
    if (!this.#client) throw new Error('ARI is not connected');
    return this.#client;
  }

  async open(): Promise<void> {
    const { ariUrl, ariUser, ariPassword } = this.settings;
    await this.#probe();
    const client = await ari.connect(ariUrl, ariUser, ariPassword);
    this.#closing.signal.throwIfAborted();
    this.#client = client;

    const started = client.start(APP);
    // ari-client's own handlers reconnect a few times and give up, and throw on an event type that is new to it.
    const socket = client._ws
      ?.removeAllListeners('message')
      .removeAllListeners('close')
      .removeAllListeners('error');
    socket?.on('error', this.fail).on('close', () => this.fail(new Error('Asterisk closed the connection')));
    // After a stall, this lets AMI tell of new calls before we read which bridges they have been in.
    socket?.on('message', (data: Buffer) => setImmediate(() => this.#receive(String(data))));
    await started;
    await client.applications.filter({
      applicationName: APP,
      filter: { allowed: EVENT_TYPES.map((type) => ({ type })) },
    });
    await client.applications.subscribe({ applicationName: APP, eventSource: 'bridge:' });
  }

  async ping(): Promise<void> {
    const socket = this.client._ws;
    this.client.ping();
    if (socket) await once(socket, 'pong');
  }

  /** Resolves once every event that Asterisk has queued for us so far has been delivered. One at a time. */
  async barrier(): Promise<true> {
    const sending = this.client.events.userEvent({ eventName: BARRIER, application: APP }).catch(this.fail);
    await Promise.all([once(this.#barriers, 'reached'), sending]);
    return true;
  }

  close(): void {
    this.#closing.abort();
    this.#client?._ws?.terminate();
  }

  /** ari-client cannot give up on a silent socket, and does not say why it was refused. */
  async #probe(): Promise<void> {
    const { ariUrl, ariUser, ariPassword } = this.settings;
    // Not by fetch, whose first use costs the process 20 MB.
    const { get } = await (ariUrl.startsWith('https') ? import('node:https') : import('node:http'));
    const options = { auth: `${ariUser}:${ariPassword}`, signal: this.#closing.signal, agent: false };
    const request = get(new URL('/ari/api-docs/resources.json', ariUrl), options).on(
      'error',
      () => undefined,
    );
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const { statusCode = 0 } = response.on('error', () => undefined).resume();
    if (statusCode === 401)
      throw new Error('login refused: check CALLREEL_ARI_USER and CALLREEL_ARI_PASSWORD');
    if (statusCode !== 200) throw new Error(`HTTP ${statusCode}: is Asterisk up, with ARI enabled?`);
  }

  #receive(text: string): void {
    if (this.#closing.signal.aborted) return;
    let event: AriEvent;
    try {
      event = JSON.parse(text) as AriEvent;
    } catch {
      this.fail(new Error('an event was not JSON'));
      return;
    }
    if (event.type === 'ChannelUserevent' && event.eventname === BARRIER) this.#barriers.emit('reached');
    if (event.type === 'ApplicationReplaced')
      this.fail(new Error('another callreel is connected to this PBX'));
    else this.onEvent(event);
  }
}

/** ari-client's Swagger library prints notices, and throws from a callback each failure that it has just reported. */
function tameSwagger(): void {
  const requireAsAriClient = createRequire(createRequire(import.meta.url).resolve('ari-client'));
  const { SwaggerApi } = requireAsAriClient('swagger-client') as { SwaggerApi: { prototype: object } };
  Object.assign(SwaggerApi.prototype, {
    fail(this: { failure(message: unknown): void }, message: unknown) {
      this.failure(message);
    },
  });
  Object.assign(globalThis, { log: () => undefined });
}
