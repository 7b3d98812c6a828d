import { ChannelGone } from '../calls/live/errors.js';
import { onConnection } from '../lib/deadline.js';
import { reasonOf } from '../lib/errors.js';
import { AmiSession, type AmiSettings } from './ami.js';
import type { AriSettings } from './ari.js';
import { type ConfigLine, readConfig } from './config-file.js';

const DEADLINE_MS = 5000;

export class AriRefusal extends Error {
  constructor(readonly status: number) {
    super(`ARI answered HTTP ${status}`);
  }
}

/** AMI has no error codes, so this is the one place where the doctor reads a refusal's text. */
const REFUSAL_TEXTS = [
  ['login', /^login refused/],
  ['privilege', /: Permission denied$/],
  ['broken-config', /: Config file (not found|has invalid format)/],
] as const;

type Refusal = (typeof REFUSAL_TEXTS)[number][0];

class KnownRefusal extends Error {
  constructor(
    readonly refusal: Refusal,
    message: string,
    cause: unknown,
  ) {
    super(message, { cause });
  }
}

/** Why AMI refused one of the inspector's requests, if the reason has a remedy of its own. */
export const refusalOf = (error: unknown) => (error instanceof KnownRefusal ? error.refusal : undefined);

function classified(error: unknown): unknown {
  const [refusal] = REFUSAL_TEXTS.find(([, text]) => text.test(reasonOf(error))) ?? [];
  return refusal ? new KnownRefusal(refusal, reasonOf(error), error) : error;
}

/** The doctor's way into the PBX. It opens no ARI event socket, so it is no app and displaces none. */
export class Inspector {
  readonly #ami: AmiSession;
  readonly #failure = new AbortController();
  #signIn?: Promise<void>;

  constructor(private readonly settings: AriSettings & AmiSettings) {
    this.#ami = new AmiSession(settings, (error) => this.#failure.abort(error));
  }

  /** 162800 for 16.28.0, and 0 without func_version. */
  get version(): number {
    return this.#ami.asteriskVersion;
  }

  signIn(): Promise<void> {
    return (this.#signIn ??= this.#guard(() => this.#ami.open()));
  }

  close(): void {
    this.#ami.close();
  }

  ami(action: string, headers: Record<string, string> = {}) {
    return this.#guard(() => this.#ami.action(action, headers));
  }

  list(action: string) {
    return this.#guard(() => this.#ami.list(action));
  }

  hasModule(name: string): Promise<boolean> {
    return this.#guard(() => this.#ami.hasModule(name));
  }

  /** Undefined if the channel has gone. */
  async get(Variable: string, Channel = ''): Promise<string | undefined> {
    try {
      return (await this.ami('Getvar', { Channel, Variable })).value ?? '';
    } catch (error) {
      if (error instanceof ChannelGone) return undefined;
      throw error;
    }
  }

  /** Empty if Asterisk does not say. A guess could be another Asterisk's folder. */
  async etcDir(): Promise<string> {
    return (await this.get('ASTETCDIR')) ?? '';
  }

  /** A file as Asterisk would read it now, with its includes: not always what it has loaded. */
  async config(Filename: string, only: { Category?: string; Filter?: string } = {}): Promise<ConfigLine[]> {
    try {
      return await this.#configByAmi(Filename, only);
    } catch (error) {
      const refusal = `cannot read ${Filename}: ${reasonOf(error)}`;
      if (refusalOf(error) === 'broken-config') throw new KnownRefusal('broken-config', refusal, error);
      // AMI will not show a link to another folder, and FreePBX's main files are such links.
      const etcDir = await this.etcDir();
      if (!etcDir) throw new Error(refusal, { cause: error });
      try {
        return readConfig(etcDir, Filename).lines.filter(
          ({ section }) => section === (only.Category ?? section),
        );
      } catch (cause) {
        throw new Error(`${refusal}, nor from the disk: ${reasonOf(cause)}`, { cause });
      }
    }
  }

  async #configByAmi(Filename: string, only: object): Promise<ConfigLine[]> {
    const reply = await this.ami('GetConfig', { Filename, ...only });
    return Object.entries(reply).flatMap(([header, line = '']) => {
      const section = reply[header.replace(/^line-(\d+)-\d+$/, 'category-$1')];
      if (!header.startsWith('line-') || section === undefined) return [];
      const [name = '', ...value] = line.split('=');
      return { section, name, value: value.join('=') };
    });
  }

  async ari(method: string, path: string, body?: object): Promise<unknown> {
    const { ariUrl, ariUser, ariPassword } = this.settings;
    const response = await fetch(new URL(`/ari/${path}`, ariUrl), {
      method,
      headers: {
        authorization: `Basic ${Buffer.from(`${ariUser}:${ariPassword}`).toString('base64')}`,
        'content-type': 'application/json',
      },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(DEADLINE_MS),
    });
    const text = await response.text();
    if (!response.ok) throw new AriRefusal(response.status);
    return text ? JSON.parse(text) : undefined;
  }

  /** Runs an extension of callreel-doctor on the channel `id`. Once it answers, `other-ID` runs `outside`. */
  async originate(extension: string, id: string, variables: Record<string, string>): Promise<void> {
    const query = new URLSearchParams({
      endpoint: `Local/${extension}@callreel-doctor/n`,
      context: 'callreel-doctor',
      extension: 'outside',
      formats: 'slin',
      // Asterisk 22 takes an id that begins another for a duplicate.
      channelId: `other-${id}`,
      otherChannelId: id,
    });
    await this.ari('POST', `channels?${query.toString()}`, { variables });
  }

  /** The dialplan ends these channels by itself if this fails. */
  async hangUp(id: string): Promise<void> {
    await this.ari('DELETE', `channels/${id}`).catch(() => undefined);
  }

  /** A missed deadline fails the session, so that a frozen PBX costs one wait and not one for each check. */
  async #guard<Result>(send: () => Promise<Result>): Promise<Result> {
    this.#failure.signal.throwIfAborted();
    return onConnection(this.#failure, DEADLINE_MS, send()).catch((error: unknown) => {
      throw classified(error);
    });
  }
}
