import { mkdtempSync, readFileSync, writeFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { findSipp } from '../../lab/asterisk-install.js';
import { hiss, tone } from '../../lab/audio.js';
import { SAMPLE_RATE } from '../../lab/audio/sources.js';
import { Child } from '../../lab/child.js';
import type { Pbx } from '../../lab/pbx.js';
import { ulaw } from '../../lab/phone/g711.js';
import { bindUdp, freePort, LOOPBACK } from '../../lab/ports.js';
import { sleep, until } from '../../lab/wait.js';
import { agentScenario, type CustomerScript, customerScenario, PAUSE } from './scenarios.js';

export const HZ = { customer: 600, agent: 800, secret: 1600 };

/** When a call's parties did each thing, in milliseconds since the epoch. */
export type Times = Partial<Record<'up' | 'secret' | 'talk' | 'down' | 'done', number>>;

/** The extensions of the benchmark's dialplan. */
export type Route = 'direct' | 'plain';

interface Plan extends CustomerScript {
  calls: number;
  perSecond: number;
  keysAfterMs?: number;
  route?: Route;
}

const cues = (await bindUdp(0)).unref();
let crowds = 0;

function writeSounds(dir: string): void {
  const write = (name: string, samples: Int16Array) =>
    writeFileSync(join(dir, `${name}.ulaw`), ulaw.encode(samples));
  for (const party of ['customer', 'agent']) write(party, tone(HZ[party]).read(0, SAMPLE_RATE));
  // The secret is over before the resume, and the hiss after it outlasts any delay.
  const secret = hiss().read(0, 60 * SAMPLE_RATE);
  secret.set(tone(HZ.secret).read(0, ((PAUSE.lastsMs - 500) * SAMPLE_RATE) / 1000));
  write('secret', secret);
}

/** Inbound calls with RTP both ways, from one SIPp through the PBX to another. */
export class Crowd {
  /** Each call's caller number, which is also its Call-ID. */
  readonly callers: string[];
  private readonly prefix = `c${++crowds}x`;
  private readonly dir: string;
  private readonly parties: { child: Child; port: number }[] = [];

  static async call(pbx: Pbx, plan: Plan): Promise<Crowd> {
    const crowd = new Crowd(pbx, plan);
    const agentPort = await crowd.start('agent', agentScenario(plan), []);
    await sleep(300);
    await crowd.start('customer', customerScenario({ ...plan, isInternal: plan.route === 'plain' }), [
      ...[
        `${LOOPBACK}:${pbx.sipPort}`,
        '-s',
        `${plan.route ?? 'direct'}-${agentPort}`,
        '-cid_str',
        `${crowd.prefix}%u`,
      ],
      ...['-m', plan.calls, '-l', plan.calls, '-r', plan.perSecond],
    ]);
    return crowd;
  }

  private constructor(
    pbx: Pbx,
    private readonly plan: Plan,
  ) {
    this.callers = Array.from({ length: plan.calls }, (_, index) => `${this.prefix}${index + 1}`);
    this.dir = mkdtempSync(join(pbx.dir, 'crowd-'));
    writeSounds(this.dir);
  }

  async untilAllUp(): Promise<void> {
    const allUp = () => {
      const stopped = this.parties.find(({ child }) => !child.running);
      if (stopped) throw new Error(`SIPp stopped:\n${stopped.child.output}`);
      return [...this.times().values()].every(({ up }) => up);
    };
    const timeoutMs = (this.plan.calls / this.plan.perSecond + 20) * 1000;
    await until(`${this.plan.calls} calls to be answered`, allUp, { timeoutMs, intervalMs: 250 });
  }

  /** SIPp gives a message to the call with that Call-ID, whoever sent it. */
  cue(caller: string, cue: 'SECRET' | 'TALK' | 'HANGUP'): void {
    const headers = [`From: <sip:cue>`, `To: <sip:${caller}>`, `Call-ID: ${caller}`, `CSeq: 1 ${cue}`];
    cues.send(
      [`${cue} sip:${caller} SIP/2.0`, ...headers, 'Content-Length: 0', '', ''].join('\r\n'),
      this.parties[1].port,
      LOOPBACK,
    );
  }

  hangUp(perSecond: number): Promise<unknown> {
    return staggered(this.callers, perSecond, (caller) => this.cue(caller, 'HANGUP'));
  }

  /** Waits for the last call to end. A call that was refused or dropped has no `done`. */
  async finish(): Promise<Map<string, Times>> {
    const timeoutMs = (this.plan.calls / this.plan.perSecond + 120) * 1000;
    await until('the calls to end', () => !this.parties[1].child.running, { timeoutMs, intervalMs: 100 });
    // The agents have yet to answer the last BYEs.
    await sleep(1000);
    for (const { child } of this.parties) await child.kill();
    return this.times();
  }

  private times(): Map<string, Times> {
    const times = new Map<string, Times>(this.callers.map((caller) => [caller, {}]));
    for (const path of ['customer.log', 'agent.log'].map((name) => join(this.dir, name)).filter(existsSync)) {
      for (const [, caller, event, at] of readFileSync(path, 'utf8').matchAll(
        /^(\w+) (\w+) .*\t([\d.]+)\n/gm,
      ))
        times.get(caller)[event] = Number(at) * 1000;
    }
    return times;
  }

  private async start(party: string, scenario: string, options: (string | number)[]): Promise<number> {
    writeFileSync(join(this.dir, `${party}.xml`), scenario);
    const port = await freePort();
    const args = [
      ...['-sf', `${party}.xml`, '-nostdin', '-trace_logs', '-log_file', `${party}.log`, '-timer_resol', 2],
      ...[
        '-i',
        LOOPBACK,
        '-p',
        port,
        '-ci',
        LOOPBACK,
        '-cp',
        await freePort(),
        '-mi',
        LOOPBACK,
        '-mp',
        await freePort(),
      ],
      ...['-buff_size', 2 ** 21, ...options],
    ];
    const child = new Child((await findSipp()).command(args.map(String)), this.dir);
    this.parties.push({ child, port });
    return port;
  }
}

/** Starts a task for each item at a steady rate, whether or not the earlier ones have ended. */
export function staggered<Item>(items: Item[], perSecond: number, task: (item: Item) => unknown) {
  return Promise.all(items.map((item, index) => sleep((index * 1000) / perSecond).then(() => task(item))));
}
