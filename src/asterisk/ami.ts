import createManager, { type Reply } from 'asterisk-manager';
import { ChannelGone } from '../calls/live/errors.js';
import type { Session } from './link.js';
import { versionNumber } from '../calls/model/asterisk-version.js';

export interface AmiSettings {
  amiHost: string;
  amiPort: number;
  amiUser: string;
  amiPassword: string;
}

/** Before 20.2, a snoop that ends as it starts can crash Asterisk. A hangup or our own death does that. */
export const FIRST_SAFE_SNOOP = 200_200;

export class AmiRefusal extends Error {}

/** One AMI connection through asterisk-manager. */
export class AmiSession implements Session {
  /** As VERSION() gives it. */
  version = '';
  readonly #manager = createManager();
  readonly #modules = new Set<string>();
  #actions = 0;
  #isClosed = false;

  constructor(
    private readonly settings: AmiSettings,
    fail: (error: Error) => void,
  ) {
    this.#manager.on('error', fail);
    // After a refused login, the refusal is the better reason, and asterisk-manager delivers it a tick later.
    this.#manager.on('close', () => setImmediate(fail, new Error('Asterisk closed the connection')));
  }

  async open(): Promise<void> {
    const { amiHost, amiPort, amiUser, amiPassword } = this.settings;
    const manager = this.#manager;
    Object.assign(manager.options, { username: amiUser, password: amiPassword });
    await new Promise<void>((resolve) => manager.connect(amiPort, amiHost, () => resolve()));
    if (this.#isClosed) return;
    const refusal = await new Promise<Reply | undefined>((resolve) => manager.login(resolve));
    if (refusal) throw new Error('login refused: check CALLREEL_AMI_USER and CALLREEL_AMI_PASSWORD');
    // asterisk-manager sends its own flag under the wrong header name.
    await this.action('Events', { EventMask: 'off' });
    this.version = (await this.action('Getvar', { Variable: 'VERSION()' })).value ?? '';
  }

  /** 162800 for 16.28.0. */
  get asteriskVersion(): number {
    return versionNumber(this.version);
  }

  /** Asks for the events whose text matches. */
  async subscribe(pattern: string, onEvent: (event: Reply) => void): Promise<void> {
    this.#manager.on('managerevent', onEvent);
    await this.action('Filter', { Operation: 'Add', Filter: pattern });
    await this.action('Events', { EventMask: 'call,user,agent' });
  }

  async hasModule(name: string): Promise<boolean> {
    try {
      if (!this.#modules.has(name)) await this.action('ModuleCheck', { Module: `${name}.so` });
      return Boolean(this.#modules.add(name));
    } catch (error) {
      if (error instanceof AmiRefusal) return false;
      throw error;
    }
  }

  ping(): Promise<unknown> {
    return this.action('Ping', {});
  }

  close(): void {
    this.#isClosed = true;
    this.#manager.disconnect();
  }

  /** An action that is answered with a list of events. They arrive even while events are off. */
  async list(action: string): Promise<Reply[]> {
    const [actionid, items] = [`callreel-${++this.#actions}`, [] as Reply[]];
    const listed = new Promise<Reply[]>((resolve) =>
      this.#manager.on('managerevent', (event: Reply) => {
        if (event.actionid !== actionid) return;
        if (event.eventlist === 'Complete') resolve(items);
        else items.push(event);
      }),
    );
    await this.action(action, { actionid });
    return listed;
  }

  async action(action: string, headers: Record<string, string>): Promise<Reply> {
    // asterisk-manager sends values raw, and a line break would begin another header.
    if (Object.values(headers).some((value) => /[\r\n]/.test(value))) {
      throw new Error(`a line break cannot be sent in an AMI ${action}`);
    }
    const [refusal, reply] = await new Promise<[Reply | undefined, Reply]>((resolve) => {
      const actionid = `callreel-${++this.#actions}`;
      this.#manager.action({ action, actionid, ...headers }, (...answer) => resolve(answer));
    });
    if (!refusal) return reply;
    // AMI has no error codes.
    if (refusal.message === 'No such channel' || refusal.message === 'Channel not found')
      throw new ChannelGone();
    const Failure = refusal.message === 'Permission denied' ? Error : AmiRefusal;
    throw new Failure(`AMI refused ${action}: ${refusal.message ?? 'no reason given'}`);
  }
}
