import { Call } from './call.js';
import { deferred } from './deferred.js';
import type { Dialog } from './dialog.js';
import type { Media } from './media.js';
import type { Headers, SipMessage } from './sip-message.js';

export class OutgoingCall extends Call {
  /** The code of each response to the INVITE so far. */
  readonly responses: number[] = [];
  private readonly proceeding = deferred();
  private readonly concluded: Promise<void>;
  private invite: SipMessage;
  private cancelled = false;

  constructor(dialog: Dialog, media: Media, headers: Headers) {
    super(dialog, media);
    this.concluded = this.place(headers);
  }

  protected async abandon(): Promise<void> {
    // A CANCEL must wait for a provisional response (RFC 3261, 9.1).
    await Promise.race([this.proceeding.promise, this.concluded]);
    if (this.state !== 'early' || this.cancelled) return this.concluded;
    this.cancelled = true;
    const { code } = await this.dialog.send(this.invite.companion('CANCEL'));
    if (code === 408) this.end({ by: 'local', code });
    else await this.concluded;
  }

  private async place(headers: Headers): Promise<void> {
    await this.media.ready;
    this.invite = this.dialog.compose('INVITE', headers, this.media.offer());
    const final = await this.dialog.invite(this.invite, (response) => this.note(response));
    this.note(final);
    if (final.code >= 300) return this.end({ by: this.cancelled ? 'local' : 'remote', code: final.code });
    if (this.state === 'early') this.state = 'up';
    this.answering.resolve();
  }

  private note(response: SipMessage): void {
    this.responses.push(response.code);
    if (response.code < 200) this.proceeding.resolve();
    if (response.code >= 300 || !response.body) return;
    this.media.follow(response.body);
    this.media.start();
  }
}
