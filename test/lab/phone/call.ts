import type { Source } from '../audio/sources.js';
import { sleep } from '../wait.js';
import { EVENT_KEYS } from './codecs.js';
import { deferred, type Deferred } from './deferred.js';
import type { Dialog } from './dialog.js';
import type { DtmfMode, Media } from './media.js';
import type { Headers, SipMessage } from './sip-message.js';

const GLARE = { retries: 10, waitMs: 150 };
const LAST_NOTIFY_MS = 1000;

export interface Ending {
  by: 'local' | 'remote';
  /** The final response of a call that was never answered. */
  code?: number;
}

/** What a call can do whichever side placed it. */
export abstract class Call {
  state: 'early' | 'up' | 'ended' = 'early';
  protected readonly answering = deferred();
  private readonly ending = deferred<Ending>();
  /** Rejects with an error whose `code` is the final response. */
  readonly answered = this.answering.promise;
  readonly ended = this.ending.promise;
  private transferResult?: Deferred<number>;
  private keypadFree = Promise.resolve();
  private offering = false;

  constructor(
    readonly dialog: Dialog,
    readonly media: Media,
  ) {}

  get keysHeard(): string {
    return this.media.receiver.keys;
  }

  /** All audio received, at 8 kHz, placed by its arrival since the call began. */
  heard(): Int16Array {
    return this.media.receiver.heard();
  }

  /** Null sends no RTP at all. */
  say(source: Source | null): void {
    this.media.say(source);
  }

  restartStream({ sequence, keepsSsrc }: { sequence?: number; keepsSsrc?: boolean } = {}): void {
    void this.media.line.ask('restart', sequence, keepsSsrc);
  }

  /** From now on its RTP leaves in bunches, one every so many ms. 0 ends that, and any jitter. */
  bunch(everyMs: number): void {
    void this.media.line.ask('bunch', everyMs);
  }

  /** As `bunch`, but each gap is of a random length up to `mostMs`, the same on every run. */
  jitter(mostMs: number, seed = 1): void {
    void this.media.line.ask('jitter', mostMs, seed);
  }

  /**
   * Resolves as the last key is released. The gap is a person's. Asterisk replays a key that it reads within 45 ms of
   * the one before, so with a gap near that, a little jitter makes the feature hook late by a whole key.
   */
  async press(
    keys: string,
    { durationMs = 100, gapMs = 120, dtmf = this.media.options.dtmf } = {},
  ): Promise<void> {
    const presses = [...keys].map((key) => {
      if (!EVENT_KEYS.includes(key)) throw new Error(`A phone has no key ${key}`);
      const released = this.keypadFree.then(() => this.pressOne(key, durationMs, dtmf));
      // Only the order matters here: a failure reaches the caller through `released`.
      this.keypadFree = Promise.allSettled([released]).then(() => sleep(gapMs));
      return released;
    });
    await Promise.all(presses);
  }

  /** A phone that holds a call sends it no RTP. */
  hold(): Promise<void> {
    return this.reinvite(true);
  }

  unhold(): Promise<void> {
    return this.reinvite(false);
  }

  /** Resolves with the final code that the PBX reports, having hung up if that is a success. */
  blindTransfer(number: string): Promise<number> {
    return this.refer(this.dialog.uriFor(number));
  }

  /** Joins this call's far end to that of `consultation`. Resolves as `blindTransfer` does. */
  async attendedTransfer(consultation: Call): Promise<number> {
    const code = await this.referTo(consultation);
    // Asterisk reports success before its masquerade is over, and a hangup within it ends the transferred call.
    if (code < 300) await sleep(50).then(() => consultation.hangup());
    return code;
  }

  /** As `attendedTransfer`, but it leaves the consultation for the PBX to end. */
  referTo(consultation: Call): Promise<number> {
    const replaces = encodeURIComponent(consultation.dialog.replaces);
    return this.refer(`${this.dialog.uriFor('transfer')}?Replaces=${replaces}`);
  }

  async hangup(): Promise<void> {
    if (this.state === 'early') await this.abandon();
    if (this.state !== 'up') return;
    this.end({ by: 'local' });
    await this.dialog.request('BYE');
  }

  /** For the phone: a request of this dialog has come. */
  receive(request: SipMessage): void {
    if (request.method === 'INVITE' || request.method === 'UPDATE') return void this.renegotiate(request);
    this.dialog.respond(request, 200);
    if (request.method === 'BYE') this.end({ by: 'remote' });
    if (request.method === 'INFO') this.media.receiver.keys += /Signal=\s*(\S)/.exec(request.body)?.[1] ?? '';
    if (request.method === 'NOTIFY') {
      const code = Number(/^SIP\/2\.0 (\d+)/.exec(request.body)?.[1]);
      if (code >= 200) this.transferResult?.resolve(code);
    }
  }

  /** For the phone too, which ends what is left as it closes. */
  end(ending: Ending): void {
    if (this.state === 'ended') return;
    this.state = 'ended';
    this.media.close();
    const { code } = ending;
    this.answering.reject(Object.assign(new Error(`The call ended unanswered with ${code}`), { code }));
    this.ending.resolve(ending);
  }

  /** Gives up a call that has not been answered. */
  protected abstract abandon(): Promise<void>;

  private async pressOne(key: string, durationMs: number, dtmf: DtmfMode): Promise<void> {
    if (!this.media.flowing) throw new Error(`Cannot press ${key}: the call is ${this.state}`);
    if (dtmf !== 'info') return this.media.line.ask('holdKey', key, durationMs, dtmf === 'inband');
    await sleep(durationMs);
    const body = `Signal=${key}\r\nDuration=${durationMs}\r\n`;
    void this.dialog.request('INFO', { 'Content-Type': 'application/dtmf-relay' }, body);
  }

  private async reinvite(holding: boolean): Promise<void> {
    this.media.hold(holding);
    for (let retries = 0; ; retries++) {
      this.offering = true;
      const response = await this.dialog.invite(this.dialog.compose('INVITE', {}, this.media.offer()));
      this.offering = false;
      if (response.code < 300) return this.media.follow(response.body);
      // 491 and 500 both mean that the PBX is in the middle of an offer of its own (RFC 3261, 14.2).
      if (![491, 500].includes(response.code) || retries === GLARE.retries) {
        throw new Error(`${holding ? 'Hold' : 'Unhold'} was refused with ${response.code}`);
      }
      await sleep(GLARE.waitMs);
    }
  }

  private async renegotiate(request: SipMessage): Promise<void> {
    const { dialog, media } = this;
    const isInvite = request.method === 'INVITE';
    const code = this.state === 'ended' ? 481 : this.offering && (isInvite || request.body) ? 491 : 200;
    let body = '';
    if (code === 200 && request.body) {
      media.follow(request.body);
      body = media.answer();
    } else if (code === 200 && isInvite) {
      body = media.offer();
    }
    if (!isInvite) return dialog.respond(request, code, { body });
    const ack = await dialog.conclude(request, code, { body });
    if (ack?.body) media.follow(ack.body);
  }

  private async refer(uri: string): Promise<number> {
    const result = (this.transferResult = deferred<number>());
    // The PBX's BYE can overtake its last NOTIFY.
    void this.ended.then(() => {
      const error = new Error('The call ended with no word on its transfer');
      setTimeout(() => result.reject(error), LAST_NOTIFY_MS).unref();
    });
    const headers: Headers = { 'Refer-To': `<${uri}>` };
    const response = await this.dialog.request('REFER', headers);
    const code = response.code < 300 ? await result.promise : response.code;
    if (code < 300) await this.hangup();
    return code;
  }
}
