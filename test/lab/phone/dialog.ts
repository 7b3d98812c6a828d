import { LOOPBACK } from '../ports.js';
import { SipMessage, tagOf, token, uriOf, type Headers } from './sip-message.js';
import type { SipTransport } from './sip-transport.js';

export interface DialogAddresses {
  callId: string;
  peerPort: number;
  /** The From and To of our own requests. */
  local: string;
  remote: string;
  /** Their request URI. */
  target: string;
}

interface Reply {
  reason?: string;
  headers?: Headers;
  body?: string;
}

/** Addresses the messages of one call (RFC 3261, 12). */
export class Dialog {
  private sequence = 0;
  /** The PBX's tag while the call still rings. */
  private earlyTag?: string;

  constructor(
    private readonly transport: SipTransport,
    private readonly addresses: DialogAddresses,
  ) {
    addresses.local += `;tag=${token()}`;
  }

  get callId(): string {
    return this.addresses.callId;
  }

  /** How the PBX knows this dialog, for a Replaces header (RFC 3891). */
  get replaces(): string {
    const { callId, local, remote } = this.addresses;
    return `${callId};to-tag=${tagOf(remote) || this.earlyTag};from-tag=${tagOf(local)}`;
  }

  uriFor(number: string): string {
    return `sip:${number.replaceAll('#', '%23')}@${LOOPBACK}:${this.addresses.peerPort}`;
  }

  compose(method: string, headers: Headers = {}, body = '', sequence = ++this.sequence): SipMessage {
    const { callId, local, remote, target } = this.addresses;
    const common = {
      Via: `SIP/2.0/UDP ${LOOPBACK}:${this.transport.port};branch=z9hG4bK${token()}`,
      'Max-Forwards': '70',
      From: local,
      To: remote,
      'Call-ID': callId,
      CSeq: `${sequence} ${method}`,
    };
    return new SipMessage(`${method} ${target} SIP/2.0`, { ...common, ...this.contact(), ...headers }, body);
  }

  send(request: SipMessage): Promise<SipMessage> {
    return this.transport.request(request, this.addresses.peerPort);
  }

  request(method: string, headers?: Headers, body?: string): Promise<SipMessage> {
    return this.send(this.compose(method, headers, body));
  }

  /** Sends an INVITE and acknowledges its final response. */
  async invite(invite: SipMessage, onProvisional?: (response: SipMessage) => void): Promise<SipMessage> {
    const { peerPort } = this.addresses;
    const response = await this.transport.request(invite, peerPort, (provisional) => {
      this.earlyTag ||= tagOf(provisional.header('To'));
      onProvisional?.(provisional);
    });
    if (response.code >= 300) {
      this.transport.acknowledge(invite.companion('ACK', { To: response.header('To') }), peerPort);
      return response;
    }
    this.addresses.remote = response.header('To');
    this.addresses.target = uriOf(response.header('Contact') ?? this.addresses.target);
    this.transport.acknowledge(this.compose('ACK', {}, '', invite.sequence), peerPort);
    return response;
  }

  respond(request: SipMessage, code: number, reply?: Reply): void {
    this.transport.respond(this.responseTo(request, code, reply), this.addresses.peerPort);
  }

  /** Gives an INVITE its final response. Resolves with the ACK, if one comes. */
  conclude(invite: SipMessage, code: number, reply?: Reply): Promise<SipMessage | undefined> {
    return this.transport.conclude(this.responseTo(invite, code, reply), this.addresses.peerPort);
  }

  private responseTo(request: SipMessage, code: number, reply: Reply = {}): SipMessage {
    const headers = { To: this.addresses.local, ...(code < 300 && this.contact()), ...reply.headers };
    return request.response(code, { ...reply, headers });
  }

  private contact(): Headers {
    return {
      Contact: `<sip:phone@${LOOPBACK}:${this.transport.port}>`,
      Allow: 'INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, UPDATE, NOTIFY',
    };
  }
}
