import fs from 'node:fs';
import type { Spool } from '../../../src/spool/spool.js';
import { ChannelGone, type Pbx, type PbxEvent } from '../../../src/calls/live/ports.js';

export const ID = '20260101T000000Z-0123456789abcdef';
const CUSTOMER = { id: 'customer', name: 'PJSIP/carrier-00000001' };
export const AGENT = { id: 'agent', name: 'PJSIP/agent-00000002' };
const BRIDGE = { id: 'bridge', kind: 'call' } as const;
const DEADLINE_MS = 3000;

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, Math.max(0, ms)));

/**
 * One inbound call on a PBX that exists to force races. The spool is real but for its audio. Events and actions are delayed,
 * repeated and dropped by `random`, and recorder ids are reused at once.
 */
export class SimulatedPbx {
  isUp = true;
  isHostile = true;
  readonly recorders = new Map<string, { step: number; writes: boolean }>();
  /** Called whenever a recorder starts to write, and whenever the app sounds the paused tone. */
  onRecord = () => {};
  onPausedTone = () => {};
  private readonly variables = new Map<string, string | number>();
  private listener: (event: PbxEvent) => void = () => {};
  private connection = 0;
  private readonly startedAt = Date.now();

  constructor(
    private readonly spool: Spool,
    private readonly random: () => number,
  ) {
    const isWritten = (number) =>
      [...this.recorders.values()].some(({ step, writes }) => writes && step === number);
    spool.sizeOf = (_, number) => (isWritten(number) ? Date.now() : 0);
    spool.isSilentAt = () => false;
  }

  get writing(): number {
    return [...this.recorders.values()].filter(({ writes }) => writes).length;
  }

  /** The link of a new controller. That of the one before falls silent for ever, as if it had been killed. */
  connect(listener: (event: PbxEvent) => void): Pbx {
    const connection = ++this.connection;
    this.listener = listener;
    let lastDoneAt = 0;
    const act = <Result>(action: () => Result) =>
      new Promise<Result>((resolve, reject) => {
        const isAlive = () => connection === this.connection;
        // Asterisk does the actions of one connection in order, even those that we have given up on.
        lastDoneAt = Math.max(lastDoneAt, Date.now() + this.delay());
        setTimeout(() => isAlive() && reject(new Error('no answer')), DEADLINE_MS);
        setTimeout(() => {
          const result = this.isUp ? action() : undefined;
          if (isAlive()) return this.isUp ? resolve(result) : reject(new ChannelGone());
        }, lastDoneAt - Date.now());
      });
    return {
      links: () => ({ ari: true, ami: true }),
      isLate: () => false,
      subscribe: async () => {},
      traits: () => ({ losesVoices: true, hearsEvents: true }),
      snapshot: async () => ({
        callIds: [ID],
        events: [],
        channels: this.isUp ? [CUSTOMER, AGENT] : [],
        bridges: this.isUp ? [{ ...BRIDGE, members: [CUSTOMER.id, AGENT.id] }] : [],
      }),
      sipCallIdOf: async () => '',
      exists: async () => this.isUp,
      recorderOf: (_, step) => act(() => this.variables.get(`recorder ${step}`) as string),
      start: (_, step) => act(() => this.start(step)),
      stop: (_, recorder) => act(() => this.recorders.delete(recorder)),
      closedThrough: () => act(() => Number(this.variables.get('closed') ?? 0)),
      markClosedThrough: (_, step) => act(() => void this.variables.set('closed', step)),
      packets: () => act(() => (Date.now() - this.startedAt) / 20 + 100),
      playTone: async (tone) => (tone === 'paused' ? this.onPausedTone() : undefined),
      shareAnswer: async () => {},
      withdrawKeys: async () => {},
      hasForeignRecorder: async () => false,
    };
  }

  begin(): void {
    this.journal(`call|${CUSTOMER.id}|${CUSTOMER.name}|inbound|100|Caller|200`);
    this.dialplanStep('recording', 'start');
    this.journal(`dial|${AGENT.id}|${AGENT.name}|inside`);
    for (const channel of [CUSTOMER, AGENT]) this.emit({ type: 'entered', channel, bridge: BRIDGE });
  }

  press(digit: string, isHooked: boolean): void {
    this.emit({ type: 'key', channel: AGENT, digit, durationMs: 100 });
    if (isHooked) this.dialplanStep(digit === '1' ? 'paused' : 'recording', 'dtmf');
  }

  hold(): void {
    this.emit({ type: 'unheld', channel: AGENT });
  }

  /** The channel still takes actions while this runs. */
  runHangupHandler(): void {
    this.close(this.spool.stepsAfter(ID, 0).length);
  }

  hangUp(): void {
    this.runHangupHandler();
    this.isUp = false;
    this.recorders.clear();
    this.journal(`hangup|${AGENT.id}|Up|16|SIP%20200%20OK|1||`);
    this.journal(`hangup|${CUSTOMER.id}|Up|16||0||`);
    for (const channel of [CUSTOMER, AGENT]) this.emit({ type: 'destroyed', channel });
  }

  /** What callreel-step does, with room for the app between its claim and its start. */
  private dialplanStep(wanted, source): void {
    const steps = this.spool.stepsAfter(ID, 0);
    const [number, locked] = [steps.length + 1, steps.at(-1)?.locked];
    const state = locked ? 'paused' : wanted;
    const step = {
      at: Date.now(),
      state,
      source,
      actor: AGENT.name,
      leg: CUSTOMER.id,
      writer: 'leg',
      locked,
    } as const;
    this.spool.claim(ID, number, step);
    this.close(number - 1);
    const finish = () => {
      if (state === 'recording' && this.isUp) {
        const recorder = this.start(number);
        if (!this.spool.hasStarted(ID, number)) this.recorders.delete(recorder);
      }
      this.emit({ type: 'wrote', callId: ID, facts: [] });
    };
    setTimeout(finish, this.random() * 5);
  }

  private close(through: number): void {
    const steps = this.spool.stepsAfter(ID, 0);
    for (let number = Number(this.variables.get('closed') ?? 0) + 1; number <= through; number++) {
      if (steps[number - 1].state !== 'recording') continue;
      const recorder = this.variables.get(`recorder ${number}`) as string;
      if (recorder) this.recorders.delete(recorder);
      else this.spool.fence(ID, number);
    }
    this.variables.set('closed', through);
  }

  private start(step: number): string {
    const folder = `${this.spool.dir}/${ID}.${step}`;
    if (!fs.existsSync(folder)) fs.mkdirSync(folder);
    let address = 0;
    while (this.recorders.has(`0x${address}`)) address++;
    const writes = fs.statSync(folder).isDirectory();
    this.recorders.set(`0x${address}`, { step, writes });
    this.variables.set(`recorder ${step}`, `0x${address}`);
    if (writes) this.onRecord();
    return `0x${address}`;
  }

  private journal(fields: string): void {
    fs.appendFileSync(`${this.spool.dir}/${ID}.journal`, `<1|${Date.now()}|${fields}>\n`);
    this.emit({ type: 'wrote', callId: ID, facts: this.spool.facts(ID).slice(-1) });
  }

  private emit(event): void {
    const stamped = { ...event, at: Date.now() };
    const copies = this.isHostile ? [0, 1, 1, 1, 1, 2][Math.floor(this.random() * 6)] : 1;
    for (let copy = 0; copy < copies; copy++) setTimeout(() => this.listener(stamped), this.delay());
  }

  /** Mostly prompt, sometimes slow, and now and then past every deadline. */
  private delay(): number {
    const chance = this.isHostile ? this.random() : 0;
    return Math.round(this.random() * (chance < 0.7 ? 4 : chance < 0.97 ? 150 : 5000));
  }
}
