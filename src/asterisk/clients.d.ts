// The parts that we use of the two client libraries, which ship no types.

declare module 'ari-client' {
  import type { EventEmitter } from 'node:events';

  export interface ChannelData {
    id: string;
    name: string;
    state: string;
    dialplan: { app_name?: string };
  }

  export interface BridgeData {
    id: string;
    bridge_class: string;
    bridge_type: string;
    channels: string[];
  }

  export interface ApplicationData {
    channel_ids: string[];
  }

  export interface Client {
    _ws?: EventEmitter & { terminate(): void };
    start(app: string): Promise<void>;
    ping(): void;
    events: { userEvent(options: { eventName: string; application: string }): Promise<unknown> };
    applications: {
      get(options: { applicationName: string }): Promise<ApplicationData>;
      subscribe(options: { applicationName: string; eventSource: string }): Promise<ApplicationData>;
      unsubscribe(options: { applicationName: string; eventSource: string }): Promise<ApplicationData>;
      filter(options: { applicationName: string; filter: { allowed: { type: string }[] } }): Promise<unknown>;
    };
    endpoints: { get(options: { tech: string; resource: string }): Promise<{ channel_ids: string[] }> };
    bridges: { list(): Promise<BridgeData[]> };
    channels: {
      list(): Promise<ChannelData[]>;
      snoopChannelWithId(options: {
        channelId: string;
        snoopId: string;
        app: string;
        whisper: 'both' | 'out';
      }): Promise<unknown>;
      originate(options: {
        endpoint: string;
        context: string;
        extension: string;
        priority: number;
        variables: Record<string, string>;
      }): Promise<unknown>;
      play(options: { channelId: string; media: string }): Promise<unknown>;
      hangup(options: { channelId: string }): Promise<unknown>;
    };
  }

  const ari: { connect(url: string, user: string, password: string): Promise<Client> };
  export default ari;
}

declare module 'asterisk-manager' {
  /** Headers by their names in lower case. */
  export type Reply = Partial<Record<string, string>>;

  export interface Manager {
    options: { username: string; password: string };
    on(event: 'close' | 'end', listener: () => void): void;
    on(event: 'managerevent', listener: (event: Reply) => void): void;
    on(event: 'error', listener: (error: Error) => void): void;
    connect(port: number, host: string, connected: () => void): void;
    login(done: (refusal?: Reply) => void): void;
    action(headers: Record<string, string>, done: (refusal: Reply | undefined, reply: Reply) => void): void;
    disconnect(): void;
  }

  export default function createManager(): Manager;
}
