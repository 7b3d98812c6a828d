import { Call } from './call.js';
import type { Dialog } from './dialog.js';
import type { Media } from './media.js';
import { displayNameOf, uriOf, userOf, type Headers, type SipMessage } from './sip-message.js';

export class IncomingCall extends Call {
  /** What the PBX dialled. */
  readonly number: string;
  readonly callerName: string | undefined;
  readonly callerNumber: string;
  private sdp?: string;

  constructor(
    dialog: Dialog,
    media: Media,
    readonly invite: SipMessage,
  ) {
    super(dialog, media);
    this.number = userOf(invite.uri);
    this.callerName = displayNameOf(invite.header('From'));
    this.callerNumber = userOf(uriOf(invite.header('From')));
    media.follow(invite.body);
    dialog.respond(invite, 100);
  }

  ring(): void {
    if (this.state === 'early') this.dialog.respond(this.invite, 180);
  }

  /** 183, with early media. */
  progress(): void {
    if (this.state === 'early') this.dialog.respond(this.invite, 183, { body: this.startMedia() });
  }

  /** Resolves once the PBX has acknowledged. */
  async answer(): Promise<void> {
    if (this.state === 'early') {
      this.state = 'up';
      const ack = await this.dialog.conclude(this.invite, 200, { body: this.startMedia() });
      if (ack) this.answering.resolve();
      else this.end({ by: 'local', code: 408 });
    }
    return this.answered;
  }

  reject(code: number, reason?: string, headers?: Headers): void {
    if (this.state !== 'early') return;
    void this.dialog.conclude(this.invite, code, { reason, headers });
    this.end({ by: 'local', code });
  }

  override receive(request: SipMessage): void {
    if (request.method !== 'CANCEL') return super.receive(request);
    this.dialog.respond(request, 200);
    if (this.state !== 'early') return;
    void this.dialog.conclude(this.invite, 487);
    this.end({ by: 'remote', code: 487 });
  }

  protected async abandon(): Promise<void> {
    this.reject(603);
  }

  /** A 200 must repeat the answer that a 183 gave. */
  private startMedia(): string {
    this.media.start();
    return (this.sdp ??= this.media.answer());
  }
}
