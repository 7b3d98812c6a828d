import type { Socket } from 'node:dgram';
import { LOOPBACK } from '../ports.js';
import { deferred } from './deferred.js';
import { SipMessage } from './sip-message.js';

const RESEND_MS = 500;
const GIVE_UP_MS = 5000;

const transactionOf = (message: SipMessage, method = message.method) =>
  `${message.callId} ${message.sequence} ${method}`;

/** Makes SIP over UDP reliable: resends what gets no reply, and passes on only once what comes twice. */
export class SipTransport {
  readonly port: number;
  private readonly responseHandlers = new Map<string, (response: SipMessage) => void>();
  private readonly ackHandlers = new Map<string, (ack: SipMessage) => void>();
  private readonly lastResponses = new Map<string, SipMessage | undefined>();
  private readonly sentAcks = new Map<string, SipMessage>();
  private readonly resending = new Set<() => void>();
  private closed = false;

  constructor(
    private readonly socket: Socket,
    private readonly onRequest: (request: SipMessage, peerPort: number) => void,
  ) {
    this.port = socket.address().port;
    socket.on('message', (datagram, peer) => this.receive(SipMessage.parse(datagram), peer.port));
  }

  /** Resolves with the final response. Silence counts as a 408 (RFC 3261, 8.1.3.1). */
  request(request: SipMessage, peerPort: number, onProvisional?: (response: SipMessage) => void) {
    const final = deferred<SipMessage>();
    const finish = (response: SipMessage) => {
      this.responseHandlers.delete(transactionOf(request));
      final.resolve(response);
    };
    const stopResending = this.sendRepeatedly(request, peerPort, () => finish(request.response(408)));
    this.responseHandlers.set(transactionOf(request), (response) => {
      if (response.code >= 200 || request.method === 'INVITE') stopResending();
      if (response.code >= 200) finish(response);
      else onProvisional?.(response);
    });
    return final.promise;
  }

  acknowledge(ack: SipMessage, peerPort: number): void {
    this.sentAcks.set(transactionOf(ack, 'INVITE'), ack);
    this.send(ack, peerPort);
  }

  respond(response: SipMessage, peerPort: number): void {
    this.lastResponses.set(transactionOf(response), response);
    this.send(response, peerPort);
  }

  /** Sends an INVITE's final response. Resolves with its ACK, if one comes. */
  conclude(response: SipMessage, peerPort: number): Promise<SipMessage | undefined> {
    const acknowledged = deferred<SipMessage | undefined>();
    this.lastResponses.set(transactionOf(response), response);
    const stopResending = this.sendRepeatedly(response, peerPort, () => acknowledged.resolve(undefined));
    this.ackHandlers.set(transactionOf(response), (ack) => {
      stopResending();
      acknowledged.resolve(ack);
    });
    return acknowledged.promise;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.resending.forEach((giveUp) => giveUp());
    this.socket.close();
  }

  private receive(message: SipMessage, peerPort: number): void {
    if (!message.method) return;
    const transaction = transactionOf(message);
    if (message.code) {
      this.responseHandlers.get(transaction)?.(message);
      if (message.code >= 200) this.send(this.sentAcks.get(transaction), peerPort);
    } else if (message.method === 'ACK') {
      this.ackHandlers.get(transactionOf(message, 'INVITE'))?.(message);
    } else if (this.lastResponses.has(transaction)) {
      this.send(this.lastResponses.get(transaction), peerPort);
    } else {
      this.lastResponses.set(transaction, undefined);
      this.onRequest(message, peerPort);
    }
  }

  private send(message: SipMessage | undefined, peerPort: number): void {
    if (message && !this.closed) this.socket.send(message.toString(), peerPort, LOOPBACK);
  }

  private sendRepeatedly(message: SipMessage, peerPort: number, onSilence: () => void): () => void {
    const stop = () => {
      clearInterval(resend);
      clearTimeout(deadline);
      this.resending.delete(giveUp);
    };
    const giveUp = () => {
      stop();
      onSilence();
    };
    const resend = setInterval(() => this.send(message, peerPort), RESEND_MS);
    const deadline = setTimeout(giveUp, this.closed ? 0 : GIVE_UP_MS);
    this.resending.add(giveUp);
    this.send(message, peerPort);
    return stop;
  }
}
