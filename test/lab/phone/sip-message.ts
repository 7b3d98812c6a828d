import { randomBytes } from 'node:crypto';

export type Headers = Record<string, string>;

const REASONS: Record<number, string> = {
  100: 'Trying',
  180: 'Ringing',
  183: 'Session Progress',
  200: 'OK',
  302: 'Moved Temporarily',
  403: 'Forbidden',
  404: 'Not Found',
  408: 'Request Timeout',
  480: 'Temporarily Unavailable',
  481: 'Call/Transaction Does Not Exist',
  486: 'Busy Here',
  487: 'Request Terminated',
  488: 'Not Acceptable Here',
  491: 'Request Pending',
  500: 'Server Internal Error',
  503: 'Service Unavailable',
  603: 'Decline',
  604: 'Does Not Exist Anywhere',
};

export const reasonFor = (code: number) => REASONS[code] ?? 'Refused';
export const token = () => randomBytes(8).toString('hex');
export const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
export const tagOf = (address: string) => /;tag=([^;>]+)$/.exec(address)?.[1];
export const uriOf = (address: string) => /<([^<>]*)>[^<>]*$/.exec(address)?.[1] ?? address;
export const userOf = (uri: string) => decodeURIComponent(/^sip:([^@]*)@/.exec(uri)?.[1] ?? '');
export const displayNameOf = (address: string) =>
  /^"((?:[^"\\]|\\.)*)"/.exec(address)?.[1].replace(/\\(.)/g, '$1');

/** As much of RFC 3261 as talking straight to Asterisk needs: one Via, no routes, no compact names. */
export class SipMessage {
  constructor(
    readonly startLine: string,
    readonly headers: Headers,
    readonly body = '',
  ) {}

  static parse(datagram: Buffer): SipMessage {
    const [head, ...body] = datagram.toString().split('\r\n\r\n');
    const [startLine, ...lines] = head.split('\r\n');
    const headers = lines.map((line) => /^([^:]*):\s*(.*)$/s.exec(line)?.slice(1) ?? [line, '']);
    return new SipMessage(startLine, Object.fromEntries(headers), body.join('\r\n\r\n'));
  }

  /** Undefined for a request. */
  get code(): number | undefined {
    return this.startLine.startsWith('SIP/') ? Number(this.startLine.split(' ')[1]) : undefined;
  }

  get uri(): string {
    return this.startLine.split(' ')[1];
  }

  get method(): string {
    return this.header('CSeq')?.split(' ')[1];
  }

  get sequence(): number {
    return parseInt(this.header('CSeq'));
  }

  get callId(): string {
    return this.header('Call-ID');
  }

  header(name: string): string | undefined {
    return Object.entries(this.headers).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
  }

  response(code: number, { reason = reasonFor(code), headers = {} as Headers, body = '' } = {}): SipMessage {
    const echoed = this.pick('Via', 'From', 'To', 'Call-ID', 'CSeq');
    return new SipMessage(`SIP/2.0 ${code} ${reason}`, { ...echoed, ...headers }, body);
  }

  /** A CANCEL, or the ACK of a refusal: both belong to the INVITE's own transaction. */
  companion(method: 'CANCEL' | 'ACK', headers: Headers = {}): SipMessage {
    return new SipMessage(`${method} ${this.uri} SIP/2.0`, {
      ...this.pick('Via', 'Max-Forwards', 'From', 'To', 'Call-ID'),
      CSeq: `${this.sequence} ${method}`,
      ...headers,
    });
  }

  toString(): string {
    const headers = {
      ...(this.body && { 'Content-Type': 'application/sdp' }),
      ...this.headers,
      'Content-Length': Buffer.byteLength(this.body),
    };
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
    return [this.startLine, ...lines, '', this.body].join('\r\n');
  }

  private pick(...names: string[]): Headers {
    return Object.fromEntries(names.map((name) => [name, this.header(name)]));
  }
}
