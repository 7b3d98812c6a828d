import { readFileSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findSipp } from './asterisk-install.js';
import { Child } from './child.js';
import { reasonFor, type Headers } from './phone/sip-message.js';
import { freePort, LOOPBACK } from './ports.js';
import { until } from './wait.js';

interface Refusal {
  code: number;
  reason?: string;
  headers?: Headers;
}

export type SippBehaviour =
  Refusal | { ringOut: true } | { mute: true } | { redirectTo: string } | { challenges: number };

interface Script {
  steps: string[];
  /** Free text goes in as keywords, since SIPp would read the brackets in it as its own. */
  keywords?: Record<string, string>;
}

const receive = (method: string) => `<recv request="${method}"/>`;

function respond(status: string, { cseq = '[last_CSeq:]', headers = [] as string[] } = {}): string {
  const echoed = ['[last_Via:]', '[last_From:]', '[last_To:];tag=sipp[call_number]', '[last_Call-ID:]', cseq];
  const lines = [`SIP/2.0 ${status}`, ...echoed, ...headers, 'Content-Length: 0'];
  return `<send><![CDATA[\n${lines.join('\n')}\n\n]]></send>`;
}

function refuse({ code, reason = reasonFor(code), headers = {} }: Refusal): Script {
  const lines = Object.entries(headers).map(([name, value], i) => [`extra${i}`, `${name}: ${value}`]);
  const refusal = respond(`${code} [phrase]`, { headers: lines.map(([keyword]) => `[${keyword}]`) });
  return {
    steps: [respond('100 Trying'), refusal, receive('ACK')],
    keywords: { phrase: reason, ...Object.fromEntries(lines) },
  };
}

function scriptFor(behaviour: SippBehaviour): Script {
  if ('code' in behaviour) return refuse(behaviour);
  if ('redirectTo' in behaviour)
    return refuse({ code: 302, headers: { Contact: `<${behaviour.redirectTo}>` } });
  if ('challenges' in behaviour) {
    const headers = ['Proxy-Authenticate: Digest realm="lab", nonce="1", algorithm=MD5'];
    const challenge = [respond('407 Proxy Authentication Required', { headers }), receive('ACK')];
    const second = behaviour.challenges > 1 ? challenge : ['<pause milliseconds="60000"/>'];
    return { steps: [...challenge, receive('INVITE'), ...second] };
  }
  if ('mute' in behaviour) return { steps: ['<pause milliseconds="60000"/>'] };
  const terminated = respond('487 Request Terminated', { cseq: 'CSeq: [last_cseq_number] INVITE' });
  return {
    steps: [respond('180 Ringing'), receive('CANCEL'), respond('200 OK'), terminated, receive('ACK')],
  };
}

/** Read from the kernel's table, because a trial bind could take the port from under SIPp. */
function isUdpBound(port: number): boolean {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  return new RegExp(`^ *\\d+: \\w+:${hex} `, 'm').test(readFileSync('/proc/net/udp', 'utf8'));
}

/** A SIP stack that is not ours, treating every call in one way. It serves as an endpoint's `phone`. */
export class Sipp {
  static async answerWith(behaviour: SippBehaviour): Promise<Sipp> {
    const program = await findSipp();
    const { steps, keywords = {} } = scriptFor(behaviour);
    const dir = await mkdtemp(join(tmpdir(), 'callreel-sipp-'));
    const scenario = [
      '<?xml version="1.0"?>',
      '<scenario name="lab">',
      receive('INVITE'),
      ...steps,
      '</scenario>',
    ];
    await writeFile(join(dir, 'scenario.xml'), scenario.join('\n'));

    const port = await freePort();
    const args = [
      ...['-sf', 'scenario.xml', '-nostdin', '-i', LOOPBACK, '-p', port],
      // It opens control and media ports whether or not they are used.
      ...['-ci', LOOPBACK, '-cp', await freePort(), '-mi', LOOPBACK, '-mp', await freePort()],
      ...Object.entries(keywords).flatMap((pair) => ['-key', ...pair]),
    ];
    const child = new Child(program.command(args.map(String)), dir);
    await until('SIPp to listen', () => {
      if (!child.running) throw new Error(`SIPp did not start:\n${child.output}`);
      return isUdpBound(port);
    });
    return new Sipp(port, child, dir);
  }

  private constructor(
    readonly port: number,
    private readonly child: Child,
    private readonly dir: string,
  ) {}

  async close(): Promise<void> {
    await this.child.kill();
    await rm(this.dir, { recursive: true, force: true });
  }
}
