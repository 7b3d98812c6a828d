import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Line, LineOptions } from './line.js';

type OnPacket = (packet: Buffer, atMs: number) => void;

const listeners = new Map<number, OnPacket>();
const replies = new Map<number, (result) => void>();
let thread: Worker;
let started: Promise<unknown>;
let lastId = 0;

/**
 * RTP has a thread of its own. Tests fork, decode MP3s and collect garbage for 100 ms at a time, and after so long
 * a silence Asterisk drops audio from its recorders and tones.
 */
export function startLineThread(): Promise<unknown> {
  if (started) return started;
  thread = new Worker(new URL('./line-thread.js', import.meta.url), { execArgv: [] });
  thread.on('message', ({ id, packet, atMs, request, result }) => {
    if (packet) return listeners.get(id)?.(Buffer.from(packet), atMs);
    replies.get(request)?.(result);
    replies.delete(request);
  });
  return (started = once(thread, 'message').then(() => thread.unref()));
}

/** A `Line` on that thread. What is asked of it is done in order. */
export class RemoteLine {
  private readonly id = ++lastId;

  constructor(options: LineOptions, onPacket: OnPacket) {
    listeners.set(this.id, onPacket);
    thread.postMessage({ id: this.id, options });
  }

  async ask<Method extends keyof Line>(method: Method, ...args: Parameters<Line[Method]>) {
    const request = ++lastId;
    thread.postMessage({ id: this.id, request, method, args });
    const result = await new Promise<ReturnType<Line[Method]>>((resolve) => replies.set(request, resolve));
    if (method === 'close') listeners.delete(this.id);
    return result;
  }
}
