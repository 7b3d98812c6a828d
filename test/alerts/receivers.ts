import { once } from 'node:events';
import { createServer } from 'node:http';
import { json, text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { LOOPBACK, freePort } from '../lab/ports.js';

export const PASSWORD = 'p@ss:w/rd#secret%';

/** A real mail server, whose certificate nobody trusts. It repeats a wrong password in its refusal. */
export async function mailServer(options: object = {}) {
  const port = await freePort();
  const state = {
    port,
    url: `smtp://pbx@example.com:${encodeURIComponent(PASSWORD)}@${LOOPBACK}:${port}`,
    refused: [] as string[],
    logins: 0,
    got: [] as { to: string[]; subject: string; headers: string; body: string }[],
  };
  const server = new SMTPServer({
    logger: false,
    disableReverseLookup: true,
    closeTimeout: 1,
    onAuth({ username, password }, _, done) {
      state.logins++;
      if (username === 'pbx@example.com' && password === PASSWORD) done(null, { user: username });
      else done(new Error(`${password} is wrong`));
    },
    onRcptTo: ({ address }, _, done) =>
      done(state.refused.includes(address) ? new Error('No such user') : null),
    async onData(stream, { envelope }, done) {
      const [head, body] = (await text(stream)).split('\r\n\r\n');
      const headers = head.replaceAll('\r\n ', ' ');
      const to = envelope.rcptTo.map(({ address }) => address);
      state.got.push({
        to,
        subject: /^Subject: (.*)/m.exec(headers)[1],
        headers,
        body: body.replaceAll('=\r\n', ''),
      });
      done();
    },
    ...options,
  });
  // A client that distrusts the certificate hangs up.
  server.on('error', () => undefined);
  await once(server.listen(port, LOOPBACK).unref(), 'listening');
  return state;
}

/** With a status of 0, it never answers. */
export async function chatServer(status = 200) {
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}/hooks/secret-path?token=secret`;
  const state = { url, status, requests: 0, got: [] as string[] };
  const server = createServer(async (request, response) => {
    const body = (await json(request)) as { text: string };
    // Google Chat refuses a member that it does not know.
    const answer = Object.keys(body).join() === 'text' ? state.status : 400;
    state.requests++;
    if (answer === 200) state.got.push(body.text);
    if (answer) response.writeHead(answer, { connection: 'close' }).end();
  });
  await once(server.listen(port, LOOPBACK).unref(), 'listening');
  return state;
}
