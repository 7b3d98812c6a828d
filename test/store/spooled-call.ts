import { randomBytes } from 'node:crypto';
import { appendFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Spool } from '../../src/spool/spool.js';
import { type Call, describeCall } from '../../src/calls/call.js';
import type { CallRecord, RecordingState } from '../../src/calls/model/record.js';
import { tone } from '../lab/audio.js';

export const START = Date.parse('2026-01-31T09:00:00Z');
export const [LEFT_HZ, RIGHT_HZ] = [600, 1000];

export const newId = () => `20260131T090000Z-${randomBytes(8).toString('hex')}`;

export function sln(hz: number, ms: number): Buffer {
  return Buffer.alloc(ms * 16, new Uint8Array(tone(hz).read(0, 8000).buffer));
}

/** An inbound call, written to a spool as the dialplan and MixMonitor would. */
export class SpooledCall {
  readonly id = newId();
  private now = START;
  private steps = 0;

  constructor(
    readonly spool: Spool,
    name = 'Ada',
    number = '+4420',
  ) {
    this.line('call', 'outside', 'PJSIP/carrier-00000001', 'inbound', number, name, '100');
  }

  get record(): CallRecord {
    return this.spool.read(this.id);
  }

  /** This call's entries in the spool. */
  get files(): string[] {
    return readdirSync(this.spool.dir).filter((name) => name.startsWith(this.id));
  }

  talk(ms: number, right = sln(RIGHT_HZ, ms), left = sln(LEFT_HZ, ms)): this {
    const paths = this.spool.segmentPaths(this.id, this.step('recording', ms));
    mkdirSync(dirname(paths.left));
    writeFileSync(paths.left, left);
    writeFileSync(paths.right, right);
    return this;
  }

  /** A step with no audio. It gives the step's number. */
  step(state: RecordingState, ms: number): number {
    const step = {
      at: this.now,
      state,
      source: 'dialplan',
      actor: 'ivr',
      leg: 'outside',
      writer: 'leg',
    } as const;
    this.spool.claim(this.id, ++this.steps, step);
    this.now += ms;
    return this.steps;
  }

  pause(ms: number): this {
    this.step('paused', ms);
    return this;
  }

  dial(endpoint: string, technology = 'PJSIP', ...number: string[]): this {
    return this.line('dial', endpoint, `${technology}/${endpoint}-00000002`, 'inside', ...number);
  }

  wait(ms: number): this {
    this.now += ms;
    return this;
  }

  refuse(endpoint: string, response: string): this {
    return this.line('hangup', endpoint, 'Down', '17', response);
  }

  /** Ends a leg that had answered. */
  leave(endpoint: string): this {
    return this.line('hangup', endpoint, 'Up', '16', 'SIP 200 OK');
  }

  /** The agent's phone holds the call from now on. */
  hold(): this {
    return this.line('held', String(this.now));
  }

  hangUp(rtcp = ''): this {
    return this.line('hangup', 'outside', 'Up', '16', '', '0', '', rtcp);
  }

  private line(...fields: string[]): this {
    const text = `<1|${this.now}|${fields.map(encodeURIComponent).join('|')}>\n`;
    appendFileSync(join(this.spool.dir, `${this.id}.journal`), text);
    return this;
  }
}

/** An ended call as the API shows it, with one attempt for each [endpoint, code]. */
export function someCall(changes: Partial<Call> = {}, attempts: [string, number][] = []): Call {
  const call = describeCall({ id: newId(), facts: [], steps: [] });
  const startedAt = new Date(START).toISOString();
  const rest = {
    technology: 'PJSIP',
    media: null,
    sipReason: null,
    q850: null,
    pddMs: 1,
    startedAt,
    answeredAt: null,
    endedAt: null,
  };
  return {
    ...call,
    state: 'ended',
    startedAt,
    pbx: { ...call.pbx, name: 'east' },
    attempts: attempts.map(([endpoint, sipCode]) => ({
      endpoint,
      sipCode,
      outcome: 'failed',
      cause: null,
      ...rest,
    })),
    recording: { ...call.recording, state: 'merging' },
    tags: [],
    attributes: {},
    holds: [],
    hold: null,
    ...changes,
  };
}
