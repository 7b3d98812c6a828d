import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { afterAll, afterEach, expect, test } from '@jest/globals';
import express from 'express';
import type { Browser, Page, Route } from 'playwright-core';
import { labVersions } from '../lab/asterisk-install.js';
import { launchChromium } from '../lab/chromium.js';
import { LOOPBACK } from '../lab/ports.js';
import { until } from '../lab/wait.js';
import { Installation } from '../pbx/installation.js';
import { LOST_AT_RESUME_MS, type Scene } from '../pbx/scene.js';

const manual = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8');
const [, RECIPE] = /^## Pausing from a web page$[^]*?^```js\n([^]*?)^```/m.exec(manual);

/** Each element is a global by its id. */
const crmPage = (given: object) => `<!doctype html>
  <script type="importmap">{ "imports": { "callreel/client": "/client/index.js" } }</script>
  <button id="button">Pay</button> <p id="notice"></p>
  <dialog id="dialog"><form method="dialog"><input /><button>Done</button></form></dialog>
  <script type="module">const { url, token, agent } = ${JSON.stringify(given)}; ${RECIPE}</script>`;

async function serveCrm(): Promise<Server> {
  const server = express()
    .use('/client', express.static(fileURLToPath(new URL('../../dist/client', import.meta.url))))
    .get('/', (request, response) => void response.send(crmPage(request.query)))
    .listen(0, LOOPBACK);
  await once(server, 'listening');
  return server;
}

const originOf = (server: Server) => `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;

let browser: Browser, listed: Server, unlisted: Server;
const installation = new Installation(labVersions[0], {}, async ({ app }) => {
  [browser, listed, unlisted] = await Promise.all([launchChromium(), serveCrm(), serveCrm()]);
  app.settings.CORS_ORIGINS = `${originOf(listed)}/orders/`;
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(async () => {
  await browser?.close();
  for (const server of [listed, unlisted]) server?.close().closeAllConnections();
});

async function tokenOf(agent: string): Promise<string> {
  const { url, settings } = installation.app;
  const response = await fetch(`${url}/v1/tokens`, {
    method: 'POST',
    headers: { authorization: `Bearer ${settings.ADMIN_TOKEN}` },
    body: JSON.stringify({ name: crypto.randomUUID(), scopes: ['control'], agents: [agent] }),
  });
  return (await response.json()).token;
}

async function openCrm(scene: Scene, { site = listed, token = '' } = {}) {
  const agent = scene.endpoint('agent');
  const query = new URLSearchParams({
    url: installation.app.url,
    agent,
    token: token || (await tokenOf(agent)),
  });
  const page = await browser.newPage();
  await page.goto(`${originOf(site)}/?${query}`);
  return page;
}

async function openForm(page: Page) {
  await page.click('#button');
  await page.waitForSelector('dialog[open]');
}

async function closeForm(page: Page) {
  await Promise.all([page.waitForResponse(/\/resume$/), page.click('text=Done')]);
}

async function expectRefusal(page: Page, why: string) {
  await page.click('#button');
  await page.waitForSelector(`#notice:has-text("Do not take the card. ${why}")`);
  expect(await page.isVisible('dialog')).toBe(false);
}

/** Keeps the page's next such request on its way until the test lets it go. */
async function holdBack(page: Page, url: RegExp) {
  const held: Route[] = [];
  await page.route(url, (route) => void (held.push(route) > 1 && route.continue()));
  return async () => {
    const route = await until('the request', () => held[0]);
    await route.continue();
    await route.request().response();
  };
}

const stateOf = async (scene: Scene) =>
  (await installation.app.api(`/v1/endpoints/${scene.endpoint('agent')}/call`)).body.recording?.state;

const untilState = (scene: Scene, state: string) =>
  until(`the call to be ${state}`, async () => (await stateOf(scene)) === state);

async function answered(scene: Scene) {
  const legs = await scene.inbound();
  await untilState(scene, 'recording');
  return legs;
}

const payment = installation.stage();
test("the manual's recipe keeps the card out of the recording, also when a resume is overtaken", async () => {
  const page = await openCrm(payment);
  await expectRefusal(page, 'The endpoint is on no call.');
  const { customer, agent } = await answered(payment);
  await payment.talk(customer, agent);

  await openForm(page);
  await agent.press('#3');
  await payment.tellSecret(customer, agent);
  const deliverResume = await holdBack(page, /\/resume$/);
  await page.click('text=Done');
  await openForm(page);
  await deliverResume();
  await payment.tellSecret(customer, agent);
  await closeForm(page);

  await payment.talk(customer, agent, LOST_AT_RESUME_MS);
  expect(await page.textContent('#notice')).toBe('');
  await payment.end(customer);
});

const stranger = installation.stage();
test('an origin that is not listed cannot pause, and a listed one can read why its token is refused', async () => {
  const { customer } = await answered(stranger);
  await expectRefusal(await openCrm(stranger, { site: unlisted }), 'Failed to fetch');
  await expectRefusal(await openCrm(stranger, { token: 'wrong' }), 'Send a valid token');
  await customer.hangup();
  expect((await installation.app.merged(await stranger.id())).recording.pauses).toEqual([]);
});

const silence = installation.stage();
test('with no answer the form stays shut, and a pause that comes too late is ended', async () => {
  const page = await openCrm(silence);
  const { customer } = await answered(silence);
  const deliverPause = await holdBack(page, /\/pause/);
  await expectRefusal(page, 'callreel did not answer in time.');
  await Promise.all([page.waitForResponse(/\/resume$/), deliverPause()]);
  expect([await stateOf(silence), await page.isVisible('dialog')]).toEqual(['recording', false]);
  await customer.hangup();
});

const closedTab = installation.stage();
test("a lost network or a closed tab leaves the call paused, until the agent's token resumes it", async () => {
  const token = await tokenOf(closedTab.endpoint('agent'));
  const page = await openCrm(closedTab, { token });
  const { customer } = await answered(closedTab);
  await openForm(page);
  await page.context().setOffline(true);
  await page.waitForSelector('#notice:has-text("no longer confirmed")');
  await page.context().setOffline(false);
  await openForm(page);
  await page.close();
  expect(await stateOf(closedTab)).toBe('paused');

  const resume = `${installation.app.url}/v1/endpoints/${closedTab.endpoint('agent')}/resume`;
  await fetch(resume, { method: 'POST', headers: { authorization: `Bearer ${token}` } });
  expect(await stateOf(closedTab)).toBe('recording');
  await customer.hangup();
});

const nextCall = installation.stage();
test('a form that is left open closes for the next call, and a late resume does not reach that call', async () => {
  const page = await openCrm(nextCall);
  const first = await answered(nextCall);
  await openForm(page);
  const deliverResume = await holdBack(page, /\/resume$/);
  await page.click('text=Done');
  await openForm(page);
  await first.customer.hangup();

  const { customer } = await answered(nextCall);
  await page.waitForSelector('dialog', { state: 'hidden' });
  await openForm(page);
  await deliverResume();
  expect(await stateOf(nextCall)).toBe('paused');
  await closeForm(page);
  expect(await stateOf(nextCall)).toBe('recording');
  await customer.hangup();
});

const internal = installation.stage({ cast: { second: {} }, dialplan: { 2: ['Dial(<second>)'] } });
test('the form opens on a call that is not recorded', async () => {
  const page = await openCrm(internal);
  const agent = internal.dial('agent', '2');
  await internal.answer('second');
  const path = `/v1/endpoints/${internal.endpoint('agent')}/call`;
  await until('the bridge', async () => (await installation.app.api(path)).body.reason === 'not_recorded');
  await openForm(page);
  await agent.hangup();
});
