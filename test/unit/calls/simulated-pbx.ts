import { Trunks } from '../../../src/calls/model/trunks.js';
import fs from 'node:fs';
import { ChannelGone } from '../../../src/calls/live/errors.js';
import type { Pbx, PbxEvent } from '../../../src/calls/live/ports.js';
import { transition } from '../../../src/calls/pause/transitions.js';
import { parseFacts } from '../../../src/spool/journal.js';
import type { Spool } from '../../../src/spool/spool.js';
import { DEBIAN_22 } from './records.js';

export const ID = '20260101T000000Z-0123456789abcdef';
/** A supervisor's own recorded call, which spies on the agent. */
export const SPY_ID = '20260101T000001Z-0123456789abcdef';
export const AGENT = { id: 'agent', name: 'PJSIP/agent-00000002' };
export const CUSTOMER = { id: 'customer', name: 'PJSIP/carrier-00000001' };
const SPY = { id: 'spy', name: 'PJSIP/carrier-00000003' };
const RECORDED = { [ID]: CUSTOMER, [SPY_ID]: SPY };
export const BRIDGE = { id: 'bridge', kind: 'call' } as const;
const DEADLINE_MS = 3000;

export const NO_ANSWER = 'no answer';
export const DISK_FULL = 'no space left on device';

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, Math.max(0, ms)));

/**
 * An inbound call, and a second one that hears it, on a PBX that exists to force races. The spool is real but for its
 * audio. Events and actions are delayed, repeated and dropped by `random`, and recorder ids are reused at once.
 */
export class SimulatedPbx {
  isUp = true;
  isHostile = true;
  /** A full disk takes empty files and folders, and nothing more. */
  isFull = false;
  /** Called whenever a recorder starts to write, and whenever the app sounds the paused tone. */
  onRecord: (id: string) => void = () => {};
  onPausedTone = () => {};
  private readonly recorders = { [ID]: new Map(), [SPY_ID]: new Map() };
  private readonly variables = new Map<string, string | number>();
  private listener: (event: PbxEvent) => void = () => {};
  private connection = 0;
  private unsaved?: PbxEvent;
  private readonly startedAt = Date.now();

  constructor(
    private readonly spool: Spool,
    private readonly random: () => number,
  ) {
    const isWritten = (id, number) =>
      [...this.recorders[id].values()].some(({ step, writes }) => writes && step === number);
    spool.sizeOf = (id, number) => (isWritten(id, number) ? Date.now() : 0);
    spool.isSilentAt = () => false;
    // A file's time must be that of the model's clock.
    spool.claimEmpty = (id, number) => {
      fs.appendFileSync(`${spool.dir}/${id}.${number}.step`, '');
      fs.utimesSync(`${spool.dir}/${id}.${number}.step`, new Date(), new Date());
    };
    for (const method of ['claim', 'append']) {
      const write = spool[method].bind(spool);
      spool[method] = (...args) => {
        if (this.isFull) throw new Error(DISK_FULL);
        return write(...args);
      };
    }
  }

  writing(id = ID): number {
    return [...this.recorders[id].values()].filter(({ writes }) => writes).length;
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
        setTimeout(() => isAlive() && reject(new Error(NO_ANSWER)), DEADLINE_MS);
        setTimeout(() => {
          const result = this.isUp ? action() : undefined;
          if (isAlive()) return this.isUp ? resolve(result) : reject(new ChannelGone());
        }, lastDoneAt - Date.now());
      });
    const channels = () => (this.isUp ? [CUSTOMER, AGENT, SPY] : []);
    return {
      links: () => ({ ari: true, ami: true }),
      silentMs: async () => 0,
      isOutdated: () => false,
      isLate: () => false,
      subscribe: async () => {},
      losesVoices: () => true,
      trunks: () => new Trunks(''),
      snapshot: async () => ({
        callIds: this.isUp ? [ID, SPY_ID] : [],
        traces: new Map(),
        newcomers: [],
        events: this.isUp
          ? [
              { type: 'spying', at: Date.now(), channel: SPY, target: AGENT.name },
              ...(this.unsaved ? [this.unsaved] : []),
            ]
          : [],
        channels: channels(),
        bridges: this.isUp ? [{ ...BRIDGE, members: [CUSTOMER.id, AGENT.id] }] : [],
      }),
      sipCallIdOf: async () => '',
      exists: async () => this.isUp,
      membersOf: async () => [],
      recorderOf: (id, _, step) => act(() => this.variables.get(`recorder ${id} ${step}`) as string),
      start: (id, _, step) => act(() => this.start(id, step)),
      stop: (leg, recorder) => act(() => this.recorders[leg === SPY.id ? SPY_ID : ID].delete(recorder)),
      closedThrough: (id) => act(() => this.closed(id)),
      markClosedThrough: (id, _, step) => act(() => void this.variables.set(`closed ${id}`, step)),
      packets: () => act(() => (Date.now() - this.startedAt) / 20 + 100),
      playTone: async (tone) => (tone === 'paused' ? this.onPausedTone() : undefined),
      sourceOf: async () => '1',
      hasKeys: async () => true,
      hasForeignRecorder: async () => false,
    } as Pbx;
  }

  begin(): void {
    for (const [id, leg] of Object.entries(RECORDED)) {
      this.journal(
        id,
        `call|${leg.id}|${leg.name}|inbound|100|Caller|200|outside|${DEBIAN_22}|dialled||${leg.id}|${leg.id}-sip`,
      );
      this.journal(id, `answer|${leg.id}`);
      this.dialplanStep(id, 'recording', 'start');
    }
    this.journal(ID, `dial|${AGENT.id}|${AGENT.name}|inside||agent-sip||`);
    for (const channel of [CUSTOMER, AGENT]) this.emit({ type: 'entered', channel, bridge: BRIDGE });
    this.emit({ type: 'spying', channel: SPY, target: AGENT.name });
  }

  /** `hook` is what the agent's feature hook makes of the key, if the agent has one. */
  press(digit: string, hook?: 'paused' | 'recording' | 'toggle'): void {
    this.emit({ type: 'key', channel: AGENT, digit, durationMs: 100 });
    if (hook) this.dialplanStep(ID, hook, 'dtmf');
  }

  hold(): void {
    this.emit({ type: 'unheld', channel: AGENT });
  }

  /** As a StopMixMonitor that names no id does. */
  stopRecorders(): void {
    this.recorders[ID].clear();
  }

  /** The channel still takes actions while this runs. */
  runHangupHandler(id = ID): void {
    this.close(id, this.spool.stepsAfter(id, 0).length);
  }

  hangUp(): void {
    for (const id of [ID, SPY_ID]) this.runHangupHandler(id);
    this.isUp = false;
    for (const recorders of Object.values(this.recorders)) recorders.clear();
    this.journal(ID, `hangup|${AGENT.id}|Up|16|SIP%20200%20OK|1|||${CUSTOMER.id}||0`);
    for (const [id, leg] of Object.entries(RECORDED))
      this.journal(id, `hangup|${leg.id}|Up|16||0|||${leg.id}||0`);
    for (const channel of [CUSTOMER, AGENT, SPY]) this.emit({ type: 'destroyed', channel });
  }

  /** What callreel-step does, with room for the app between its claim and its start. One table holds both to `transition`. */
  private dialplanStep(id: string, wanted, source): void {
    const steps = this.spool.stepsAfter(id, 0);
    const [number, at, actor] = [steps.length + 1, Date.now(), AGENT.name];
    // The hook takes the app's step of a moment ago for this very press.
    const last = steps.at(-1);
    const isSeen = last?.source === 'dtmf' && last.writer === 'app' && at - last.at < 1500;
    const request = { at, source, actor, wanted: wanted === 'toggle' && isSeen ? last.state : wanted };
    if (this.isFull) return this.unsavedStep(request, number);

    const next = transition(steps, request);
    this.spool.claim(id, number, { at, source, actor, leg: RECORDED[id].id, writer: 'leg', ...next });
    this.close(id, number - 1);
    const finish = () => {
      if (next.state === 'recording' && this.isUp) {
        if (fs.existsSync(`${this.spool.dir}/${id}.covered`)) this.spool.fence(id, number);
        else {
          const recorder = this.start(id, number);
          if (!this.spool.hasStarted(id, number)) this.recorders[id].delete(recorder);
        }
      }
      this.emit({ type: 'wrote', callId: id, facts: [] });
    };
    setTimeout(finish, this.random() * 5);
  }

  /** The append leaves an empty file. A pause stops the recorder all the same, and is passed to the app. */
  private unsavedStep(request, number: number): void {
    this.spool.claimEmpty(ID, number);
    const running = this.variables.get(`recorder ${ID} ${this.closed(ID) + 1}`) as string;
    if (request.wanted === 'recording' || (request.wanted === 'toggle' && !running)) return;
    if (running) {
      this.recorders[ID].delete(running);
      this.variables.set(`closed ${ID}`, this.closed(ID) + 1);
    }
    this.unsaved = {
      type: 'unsaved',
      at: request.at,
      channel: CUSTOMER,
      callId: ID,
      request: { ...request, wanted: 'paused' },
    };
    this.emit(this.unsaved);
  }

  private closed(id: string): number {
    return Number(this.variables.get(`closed ${id}`) ?? 0);
  }

  private close(id: string, through: number): void {
    const steps = this.spool.stepsAfter(id, 0);
    for (let number = this.closed(id) + 1; number <= through; number++) {
      if (steps[number - 1].state !== 'recording' || !steps[number - 1].leg) continue;
      const recorder = this.variables.get(`recorder ${id} ${number}`) as string;
      if (recorder) this.recorders[id].delete(recorder);
      else this.spool.fence(id, number);
    }
    this.variables.set(`closed ${id}`, through);
  }

  private start(id: string, step: number): string {
    const [folder, recorders] = [`${this.spool.dir}/${id}.${step}`, this.recorders[id]];
    if (!fs.existsSync(folder)) fs.mkdirSync(folder);
    let address = 0;
    while (recorders.has(`0x${address}`)) address++;
    const writes = fs.statSync(folder).isDirectory();
    recorders.set(`0x${address}`, { step, writes });
    this.variables.set(`recorder ${id} ${step}`, `0x${address}`);
    if (writes) this.onRecord(id);
    return `0x${address}`;
  }

  private journal(callId: string, fields: string): void {
    const line = `<1|${Date.now()}|${fields}>`;
    fs.appendFileSync(`${this.spool.dir}/${callId}.journal`, `${line}\n`);
    this.emit({ type: 'wrote', callId, facts: parseFacts(line), line });
  }

  /** What makes the two calls hear each other always comes, or no controller could know of it. */
  private emit(event): void {
    const stamped = { ...event, at: Date.now() };
    const isCertain =
      !this.isHostile || ['entered', 'spying'].includes(event.type) || Date.now() === this.startedAt;
    const copies = isCertain ? 1 : [0, 1, 1, 1, 1, 2][Math.floor(this.random() * 6)];
    for (let copy = 0; copy < copies; copy++)
      setTimeout(() => this.listener(stamped), isCertain ? 0 : this.delay());
  }

  /** Mostly prompt, sometimes slow, and now and then past every deadline. */
  private delay(): number {
    const chance = this.isHostile ? this.random() : 0;
    return Math.round(this.random() * (chance < 0.7 ? 4 : chance < 0.97 ? 150 : 5000));
  }
}
