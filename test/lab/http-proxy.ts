import { once } from 'node:events';
import { type IncomingMessage, type ServerResponse, createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { LOOPBACK } from './ports.js';

/** Stands before a real server, notes each request, and lets a test answer some of them itself. */
export class HttpProxy {
  readonly requests: IncomingMessage[] = [];
  /** A status answers in the server's place, and `hang` never answers. */
  fault?: (request: IncomingMessage) => number | 'hang' | undefined | false;
  private readonly server = createServer((near, response) => this.pass(near, response));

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

  private pass(near: IncomingMessage, response: ServerResponse): void {
    this.requests.push(near);
    const fault = this.fault?.(near);
    if (fault === 'hang') return;
    if (fault) return void near.resume().on('end', () => response.writeHead(fault).end());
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
