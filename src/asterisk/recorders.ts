import type { Adoption, Recorders } from '../calls/live/ports.js';
import { unlessGone } from '../calls/live/errors.js';
import { AmiRefusal, type AmiSession } from './ami.js';
import type { Link } from './link.js';
import type { Spool } from '../spool/spool.js';

/** What the dialplan's macro of this name sets. */
const OUTSIDE_FEATURES = 'callreel_beep_paused#callreel_beep_recording';

/** MixMonitors and the variables that the dialplan keeps of them. extensions_callreel.conf lists those. */
export class AmiRecorders implements Recorders {
  constructor(
    private readonly ami: Pick<Link<AmiSession>, 'request'>,
    private readonly spool: Spool,
  ) {}

  async recorderOf(callId: string, leg: string, step: number): Promise<string | undefined> {
    return (await this.get(leg, `CALLREEL_RECORDER_${callId}${step}`)) || undefined;
  }

  async start(callId: string, leg: string, step: number, isProbe: boolean): Promise<string | undefined> {
    const { left, right } = this.spool.segmentPaths(callId, step);
    const files = `r(${left})t(${right})i(CALLREEL_RECORDER_${callId}${step})`;
    const { mixmonitorid } = await this.ami.request((ami) =>
      ami.action('MixMonitor', {
        Channel: leg,
        // Before 18, only option S keeps the two sides in step while one is silent. From 18 on, n turns that off.
        Options: files + (ami.asteriskVersion < 180_000 ? (isProbe ? '' : 'S') : isProbe ? 'n' : ''),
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

  async closedThrough(callId: string, leg: string): Promise<number> {
    return Number(await this.get(leg, `CALLREEL_CLOSED${callId}`));
  }

  async markClosedThrough(callId: string, leg: string, step: number): Promise<void> {
    await this.set(leg, `CALLREEL_CLOSED${callId}`, String(step));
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
    const ownCall = await this.get(channel, `HASH(CALLREEL_RECORDED,${own})`);
    for (const leg of (await this.get(channel, 'HASHKEYS(CALLREEL_RECORDED)')).split(',').filter(Boolean)) {
      const call = await this.get(channel, `HASH(CALLREEL_RECORDED,${leg})`);
      if (call !== ownCall) await this.#stopLeftBehind(channel, call);
    }
    if (ownCall && (await this.get(channel, 'CALLREEL_ID')) !== ownCall) await this.#restore(own, ownCall);
  }

  /** What callreel-begin does for a recorded leg. The variables are sent before this returns. */
  protected async adoptWith(
    tonesDir: string,
    callId: string,
    leg: string,
    { origin, partners, oldStep }: Adoption,
  ) {
    const variables = {
      [`HASH(CALLREEL_RECORDED,${leg})`]: callId,
      [`SHARED(CALLREEL_CALL_${leg})`]: callId,
      __CALLREEL_ID: callId,
      __CALLREEL_OUTSIDE: leg,
      __CALLREEL_DIALLER: leg,
      // A masquerade has passed these on.
      ...(!oldStep && {
        __CALLREEL_DIALS: 'inside',
        CALLREEL_TONES: tonesDir,
        DYNAMIC_FEATURES: OUTSIDE_FEATURES,
      }),
      ...(origin && { __CALLREEL_ORIGIN: origin }),
      CALLREEL_HANDLERS: 'caller',
      'CHANNEL(hangup_handler_push)': `callreel-hangup,caller,1(${callId})`,
    };
    const tell = (partner: string) =>
      partner === origin
        ? this.set(partner, 'SHARED(CALLREEL_OUTSIDES)', leg)
        : this.set(partner, '__CALLREEL_OUTSIDE', leg);
    const [oldRecorder] = await Promise.all([
      oldStep ? this.recorderOf(callId, leg, oldStep) : undefined,
      ...Object.entries(variables).map(([name, value]) => this.set(leg, name, value)),
      ...partners.map((partner) => tell(partner).catch(unlessGone)),
      // Its features count only from the next bridge that it joins.
      this.keepMedia(leg),
    ]);
    if (oldRecorder && (await this.closedThrough(callId, leg)) < oldStep) await this.stop(leg, oldRecorder);
  }

  /** Any frame hook keeps a bridge from going native. Unlike an audiohook, it does not spoil a rollover. */
  async keepMedia(leg: string): Promise<void> {
    const hasTrace = await this.ami.request((ami) => ami.hasModule('func_frame_trace'));
    await (hasTrace ? this.set(leg, 'FRAME_TRACE(white)', '') : this.set(leg, 'VOLUME(TX)', '0'));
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
    const [dials, status] = await Promise.all([this.get(leg, 'CALLREEL_DIALS'), this.get(leg, 'DIALSTATUS')]);
    const variables = {
      DYNAMIC_FEATURES: OUTSIDE_FEATURES,
      ...(['outside', 'trunk'].includes(dials) && {
        __CALLREEL_DIALS: status === 'ANSWER' ? 'inside' : 'third',
      }),
      __CALLREEL_DIALLER: leg,
      __CALLREEL_OUTSIDE: leg,
      // Last, since the dialplan takes this for the sign that all is well.
      __CALLREEL_ID: call,
    };
    await Promise.all(Object.entries(variables).map(([name, value]) => this.set(leg, name, value)));
  }
}
