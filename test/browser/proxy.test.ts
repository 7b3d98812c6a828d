import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, request as plainRequest } from 'node:http';
import { request } from 'node:https';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Browser } from 'playwright-core';
import { makeCertificate } from '../lab/certificate.js';
import { Child } from '../lab/child.js';
import { launchChromium } from '../lab/chromium.js';
import { fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';
import { LOOPBACK, freePort } from '../lab/ports.js';
import { until } from '../lab/wait.js';
import { tempFolders } from '../store/fixtures.js';
import { Installation } from '../store/installation.js';
import { Process } from '../store/service.js';
import { SpooledCall } from '../store/spooled-call.js';
import { button, playsPast } from './visit.js';

const CLIENT = '127.0.0.9';
let installation: Installation, nginx: Child, browser: Browser, id: string, origin: string, ca: Buffer;

afterAll(() => Promise.all([Process.killAll(), nginx?.kill(), browser?.close()]));
const folder = tempFolders();

/** Debian's nginx, with the configuration in the manual. */
beforeAll(async () => {
  installation = await Installation.in(folder(), { TRUSTED_PROXIES: LOOPBACK });
  ({ id } = new SpooledCall(installation.spool).talk(4000).hangUp());
  await installation.serve();
  await installation.reaches(id, 'ready');

  const [dir, port] = [folder(), await freePort()];
  const { cert, key } = await makeCertificate(dir);
  const server = /```nginx\n(.*?)```/s
    .exec(readFileSync('docs/install.md', 'utf8'))[1]
    .replace('listen 443', `listen ${LOOPBACK}:${port}`)
    .replace(/\S+\.crt/, cert)
    .replace(/\S+\.key/, key)
    .replace(':8090', `:${installation.settings.HTTP_PORT}`);
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${dir}/${name};`,
  );
  const main = `daemon off; master_process off; pid ${dir}/pid; events {}`;
  writeFileSync(join(dir, 'nginx.conf'), `${main} http { access_log off; ${paths.join(' ')} ${server} }`);
  const tree = await fetchDebian({ packages: PACKAGES.nginx });
  nginx = new Child(tree.command('usr/sbin/nginx', ['-e', 'stderr', '-c', join(dir, 'nginx.conf')]), dir);
  [origin, ca] = [`https://${LOOPBACK}:${port}`, readFileSync(cert)];
  await until('nginx to answer', () => {
    if (!nginx.running) throw new Error(`nginx exited:\n${nginx.output}`);
    return send('GET', '/healthz').catch(() => undefined);
  });
  browser = await launchChromium();
}, 600_000);

async function send(method: string, path: string) {
  const headers = {
    authorization: `Bearer ${installation.settings.ADMIN_TOKEN}`,
    'x-forwarded-for': '192.0.2.1',
  };
  const [response] = await once(
    request(origin + path, { method, headers, ca, localAddress: CLIENT, agent: false }).end(),
    'response',
  );
  return response.resume();
}

test("the audit log has the client's address and not one that it made up, and the cookie is secure", async () => {
  await send('POST', `/v1/calls/${id}/links`);
  expect((await installation.json('/v1/audit?action=link')).items).toMatchObject([
    { detail: { address: CLIENT } },
  ]);
  expect((await send('POST', `/v1/calls/${id}/playback`)).headers['set-cookie']).toEqual([
    expect.stringMatching(/; Secure$/),
  ]);
});

test('the headers of a client that is no trusted proxy are not believed', async () => {
  const headers = {
    authorization: `Bearer ${installation.settings.ADMIN_TOKEN}`,
    'x-forwarded-for': '192.0.2.1',
  };
  const sent = plainRequest(`${installation.url}/v1/calls/${id}/links`, {
    method: 'POST',
    headers,
    localAddress: CLIENT,
  });
  const [response] = await once(sent.end(), 'response');
  expect(response.resume().headers['keep-alive']).toBe('timeout=75');
  expect((await installation.json('/v1/audit?action=link')).items[0].detail.address).toBe(CLIENT);
});

test('the dashboard plays a call through the proxy', async () => {
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  await page.goto(`${origin}/#token=${installation.settings.ADMIN_TOKEN}`);
  await page.goto(`${origin}/#/calls/${id}`);
  await button(page, 'Play').click();
  await playsPast(page, 0.5);
});

test("a signed link plays in the audio element of another origin's page", async () => {
  const { url } = await installation.json(`/v1/calls/${id}/links`, 'POST');
  const html = `<audio src="${origin}${url}"></audio><button onclick="document.querySelector('audio').play()">Play</button>`;
  const crm = createServer((_request, response) => response.setHeader('content-type', 'text/html').end(html));
  const port = await freePort();
  await once(crm.listen(port, LOOPBACK).unref(), 'listening');
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  await page.goto(`http://${LOOPBACK}:${port}`);
  await button(page, 'Play').click();
  await playsPast(page, 0.5);
  crm.close().closeAllConnections();
});
