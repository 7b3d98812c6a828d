import { once } from 'node:events';
import { type IncomingMessage, type ServerResponse, createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { LOOPBACK } from './ports.js';

/** Stands before a real server, notes each request, and lets a test answer some of them itself. */
export class HttpProxy {
  readonly requests: IncomingMessage[] = [];
  /** A status answers in the server's place, and a promise holds the request until it resolves. */
  fault?: (request: IncomingMessage) => number | Promise<unknown> | undefined | false;
  private readonly server = createServer((near, response) => void this.pass(near, response));

  static async to(port: number): Promise<HttpProxy> {
    const proxy = new HttpProxy(port);
    await once(proxy.server.listen(0, LOOPBACK).unref(), 'listening');
    return proxy;
  }

  private constructor(private readonly port: number) {}

  get url(): string {
    return `http://${LOOPBACK}:${(this.server.address() as AddressInfo).port}`;
  }

  dropConnections(): void {
    this.server.closeAllConnections();
  }

  close(): void {
    this.server.close().closeAllConnections();
  }

  private async pass(near: IncomingMessage, response: ServerResponse): Promise<void> {
    this.requests.push(near);
    const fault = this.fault?.(near);
    if (typeof fault === 'number') return void near.resume().on('end', () => response.writeHead(fault).end());
    if (fault) {
      // Interim answers keep the client from timing out, however long a busy machine takes over the test.
      const interim = setInterval(() => response.writeProcessing(), 1000).unref();
      await fault.finally(() => clearInterval(interim));
    }
    const { method, url: path, headers } = near;
    const far = request({ host: LOOPBACK, port: this.port, method, path, headers }, (answer) => {
      answer
        .on('error', () => response.destroy())
        .pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    near.pipe(far.on('error', () => response.destroy()));
    response.on('close', () => response.writableFinished || far.destroy());
  }
}
