import { once } from 'node:events';
import { type AddressInfo, type Socket, connect, createServer } from 'node:net';
import { LOOPBACK } from './ports.js';

/** A TCP link that can go silent without closing, and then deliver all that it held. */
export class Proxy {
  private held?: (() => void)[];
  private trigger?: RegExp;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const far = connect({ port: this.targetPort, host: LOOPBACK, allowHalfOpen: true, noDelay: true });
    this.forward(near, far);
    this.forward(far, near);
  });

  static async to(port: number): Promise<Proxy> {
    const proxy = new Proxy(port);
    await once(proxy.server.listen(0, LOOPBACK), 'listening');
    return proxy;
  }

  /** A change of `targetPort` leaves the open connections where they are, as a failover by DNS does. */
  private constructor(public targetPort: number) {}

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  get isFrozen(): boolean {
    return this.held !== undefined;
  }

  freeze(): void {
    this.held ??= [];
  }

  /** Freezes when such data comes, holding it too. */
  freezeAt(trigger: RegExp): void {
    this.trigger = trigger;
  }

  thaw(): void {
    const held = this.held ?? [];
    this.held = this.trigger = undefined;
    for (const deliver of held) deliver();
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private forward(from: Socket, to: Socket): void {
    const pass = (deliver: () => void) => (this.held ? this.held.push(deliver) : deliver());
    this.sockets.add(from);
    from.on('data', (data) => {
      if (this.trigger?.test(data.toString())) this.freeze();
      pass(() => to.write(data));
    });
    // A reset is passed on as a close, after whatever was sent before it.
    for (const event of ['end', 'error']) from.on(event, () => pass(() => to.end()));
    from.on('close', () => this.sockets.delete(from));
  }
}
