import type { Recorders } from '../calls/live/ports.js';
import { AmiRefusal, type AmiSession } from './ami.js';
import type { Link } from './link.js';
import type { Spool } from '../spool/spool.js';

/** What the dialplan's macro of this name sets. */
const DIAL_THIRD_PARTY = { __CALLREEL_DIALS: 'third', __BRIDGEPVTCALLID: 'callreel' };

/** MixMonitors and the variables that the dialplan keeps of them. extensions_callreel.conf lists those. */
export class AmiRecorders implements Recorders {
  /** The call that each leg's variables are named by, which is none if older include files set the leg up. */
  readonly #calls = new Map<string, string>();

  constructor(
    private readonly ami: Pick<Link<AmiSession>, 'request'>,
    private readonly spool: Spool,
  ) {}

  async recorderOf(leg: string, step: number): Promise<string | undefined> {
    return (await this.get(leg, `CALLREEL_RECORDER_${await this.#callOf(leg)}${step}`)) || undefined;
  }

  async start(callId: string, step: number, leg: string): Promise<string | undefined> {
    const { left, right } = this.spool.segmentPaths(callId, step);
    const variable = `CALLREEL_RECORDER_${await this.#callOf(leg)}${step}`;
    const { mixmonitorid } = await this.ami.request((ami) =>
      ami.action('MixMonitor', {
        Channel: leg,
        // Before 18, only option S keeps the two sides in step while one is silent.
        Options: `${ami.asteriskVersion < 180_000 ? 'S' : ''}r(${left})t(${right})i(${variable})`,
      }),
    );
    return mixmonitorid;
  }

  async stop(leg: string, recorder: string): Promise<boolean> {
    try {
      await this.ami.request((ami) => ami.action('StopMixMonitor', { Channel: leg, MixMonitorID: recorder }));
      return true;
    } catch (error) {
      if (error instanceof AmiRefusal) return false;
      throw error;
    }
  }

  async closedThrough(leg: string): Promise<number> {
    return Number(await this.get(leg, `CALLREEL_CLOSED${await this.#callOf(leg)}`));
  }

  async markClosedThrough(leg: string, step: number): Promise<void> {
    await this.set(leg, `CALLREEL_CLOSED${await this.#callOf(leg)}`, String(step));
  }

  async awaitUnmute(callId: string, leg: string, isWaiting: boolean): Promise<void> {
    const variable = `CALLREEL_SINK${callId}`;
    const Options = `r(${this.spool.sink(callId)})i(${variable})`;
    const [recorder] = await Promise.all([
      this.get(leg, variable),
      isWaiting
        ? this.ami.request((ami) => ami.action('MixMonitor', { Channel: leg, Options }))
        : this.set(leg, variable, ''),
    ]);
    if (recorder) await this.stop(leg, recorder);
  }

  /** What callreel-find does after a masquerade, for a channel that will not run it soon. */
  async repairAfterMasquerade(channel: string): Promise<void> {
    const own = await this.get(channel, 'UNIQUEID');
    for (const leg of (await this.get(channel, 'HASHKEYS(CALLREEL_RECORDED)')).split(',').filter(Boolean)) {
      const call = await this.get(channel, `HASH(CALLREEL_RECORDED,${leg})`);
      if (leg !== own) await this.#stopLeftBehind(channel, call);
      else if ((await this.get(channel, 'CALLREEL_ID')) !== call) await this.#restore(own, call);
    }
  }

  forget(leg?: string): void {
    if (leg === undefined) this.#calls.clear();
    else this.#calls.delete(leg);
  }

  async get(Channel: string, Variable: string): Promise<string> {
    return (await this.ami.request((ami) => ami.action('Getvar', { Channel, Variable }))).value ?? '';
  }

  async set(Channel: string, Variable: string, Value: string): Promise<void> {
    await this.ami.request((ami) => ami.action('Setvar', { Channel, Variable, Value }));
  }

  async #stopLeftBehind(channel: string, call: string): Promise<void> {
    const step = Number(await this.get(channel, `CALLREEL_CLOSED${call}`)) + 1;
    const recorder = await this.get(channel, `CALLREEL_RECORDER_${call}${step}`);
    if (recorder && (await this.stop(channel, recorder)))
      await this.set(channel, `CALLREEL_CLOSED${call}`, String(step));
  }

  async #restore(leg: string, call: string): Promise<void> {
    const [dials, status, bracket] = await Promise.all([
      this.get(leg, 'CALLREEL_DIALS'),
      this.get(leg, 'DIALSTATUS'),
      this.get(leg, 'CALLREEL_BRACKET'),
    ]);
    const variables = {
      DYNAMIC_FEATURES: 'callreel_anchor',
      CALLREEL_BRACKET: bracket && '0',
      ...(dials === 'outside' && (status === 'ANSWER' ? { __CALLREEL_DIALS: 'inside' } : DIAL_THIRD_PARTY)),
      __CALLREEL_DIALLER: leg,
      __CALLREEL_OUTSIDE: leg,
      // Last, since the dialplan takes this for the sign that all is well.
      __CALLREEL_ID: call,
    };
    await Promise.all(Object.entries(variables).map(([name, value]) => this.set(leg, name, value)));
  }

  async #callOf(leg: string): Promise<string> {
    const call = this.#calls.get(leg) ?? (await this.get(leg, `HASH(CALLREEL_RECORDED,${leg})`));
    this.#calls.set(leg, call);
    return call;
  }
}
