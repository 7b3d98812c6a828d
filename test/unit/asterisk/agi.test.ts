import { once } from 'node:events';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { serveAgi } from '../../../src/asterisk/agi/server.js';
import { AgiHangup, AgiSession } from '../../../src/asterisk/agi/session.js';
import { LOOPBACK, freePort } from '../../lab/ports.js';
import { until } from '../../lab/wait.js';
import { recordingLog } from '../../store/fixtures.js';

/** A connection that gives these packets, one for each read, and then what `rest` yields. */
function session(packets: Iterable<Buffer | string> | AsyncIterable<string>, silenceMs?: number) {
  const sent: string[] = [];
  const socket = new Duplex({
    objectMode: true,
    read() {},
    write: (line, _, done) => (sent.push(line), done()),
  });
  void (async () => {
    for await (const packet of packets)
      if (socket.destroyed) return;
      else socket.push(Buffer.from(packet));
    socket.push(null);
  })();
  return { agi: new AgiSession(socket, silenceMs), sent };
}

test('packets may be split and joined anywhere', async () => {
  const talk = Buffer.from(
    'agi_network_script: pause\nagi_calleridname: Zoë: 山\r\nagi_accountcode: \n\n' +
      '100 result=0 Trying...\nHANGUP\n200 result=0 Gosub complete\n200 result=1 (a (b) ü)\n511 Command Not Permitted\n',
  );
  const property = fc.asyncProperty(fc.uniqueArray(fc.nat(talk.length), { size: 'large' }), async (cuts) => {
    const edges = [0, ...cuts.sort((a, b) => a - b), talk.length];
    const { agi } = session(edges.slice(1).map((end, index) => talk.subarray(edges[index], end)));
    expect(Object.fromEntries(await agi.readHeader())).toEqual({
      network_script: 'pause',
      calleridname: 'Zoë: 山',
      accountcode: '',
    });
    expect(await agi.command(['GOSUB'])).toEqual({ result: 0, data: '' });
    expect(await agi.get('X')).toBe('a (b) ü');
    await expect(agi.get('X')).rejects.toBeInstanceOf(AgiHangup);
    await expect(agi.get('X')).rejects.toBeInstanceOf(AgiHangup);
  });
  await fc.assert(property, { seed: 4573 });
});

test('text stays one word of one command', async () => {
  const { agi, sent } = session(['200 result=1\n']);
  await agi.set('NAME', 'a "b" \\');
  expect(sent).toEqual(['"SET" "VARIABLE" "NAME" "a \\"b\\" \\\\"\n']);
  await expect(agi.set('NAME', 'a\nHANGUP')).rejects.toThrow('line break');
});

test.each([
  ['a line is too long', ['agi_a: ', 'x'.repeat(8192)]],
  ['too many lines', Array.from({ length: 201 }, (_, index) => `agi_arg_${index}: x\n`)],
  ['not an AGI header', ['GET / HTTP/1.1\r\n']],
  ['not an AGI header', ['agi_calleridname: Eve\nagi_dnid: 112\nagi_dnid: 100\n\n']],
])('a header is refused: %s', (reason, packets) =>
  expect(session(packets).agi.readHeader()).rejects.toThrow(reason),
);

test('a client that sends a byte now and then is idle all the same', async () => {
  async function* drip() {
    for (;;) yield await new Promise<string>((resolve) => setTimeout(resolve, 10, 'a'));
  }
  await expect(session(drip(), 100).agi.readHeader()).rejects.toThrow('no answer within 0.1 s');
});

test('the server drops an endless line and an idle client, serves others meanwhile, and lets a port be taken', async () => {
  const [address, log] = [{ agiHost: LOOPBACK, agiPort: await freePort() }, recordingLog()];
  const parts = { spool: { has: () => false, read: undefined }, control: undefined, rules: () => [], log };
  const servers = [serveAgi(address, parts), serveAgi(address, parts)];
  await until('the second to give way', () => log.lines.length);
  const [idle, endless, sound] = [0, 1, 2].map(() =>
    connect(address.agiPort, LOOPBACK)
      .on('error', () => {})
      .resume(),
  );
  const flood = setInterval(() => endless.write('x'.repeat(5000)), 1);
  await new Promise((resolve) => endless.on('close', resolve));
  clearInterval(flood);

  sound.write(`agi_network_script: nonsense\n\n${'200 result=1\n'.repeat(2)}`);
  expect(await text(sound)).toMatch(/"CALLREEL_RESULT" "unknown_verb"\nfailure\n$/);
  await once(idle, 'close');
  expect(log.lines.map(({ msg, reason }) => reason ?? msg)).toEqual([
    expect.stringContaining('EADDRINUSE'),
    'a line is too long',
    'an AGI verb failed',
    'no answer within 5 s',
  ]);
  for (const server of servers) server.close();
});
