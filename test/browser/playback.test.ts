import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { LOOPBACK } from '../lab/ports.js';
import { until } from '../lab/wait.js';
import { Process } from '../store/service.js';
import { LEFT_HZ, RIGHT_HZ, sln, SpooledCall } from '../store/spooled-call.js';
import { Installation } from '../store/installation.js';
import { audioOf, button, playsPast, type Server, useChromium } from './visit.js';

const HALF_HOUR = 1_800_000;
const folder = mkdtempSync(join(tmpdir(), 'callreel-browser-'));
const visit = useChromium();
let installation: Installation;
let server: Server;
let hour: SpooledCall;
let short: SpooledCall;

beforeAll(async () => {
  installation = await Installation.in(folder);
  server = {
    url: `http://${LOOPBACK}:${installation.settings.HTTP_PORT}`,
    token: installation.settings.ADMIN_TOKEN,
  };
  const none = Buffer.alloc(0);
  short = new SpooledCall(installation.spool).talk(1000).hangUp();
  hour = new SpooledCall(installation.spool)
    .talk(HALF_HOUR, none, sln(LEFT_HZ, HALF_HOUR))
    .pause(45_000)
    .talk(HALF_HOUR, sln(RIGHT_HZ, HALF_HOUR), none)
    .hangUp();
  await installation.serve();
  await Promise.all([short, hour].map(({ id }) => installation.reaches(id, 'ready')));
});
afterAll(async () => {
  await Process.killAll();
  rmSync(folder, { recursive: true, force: true });
});

test('the waveform has each voice in its own lane, where it spoke', async () => {
  const { top, left, right } = await installation.json(`/v1/calls/${hour.id}/waveform`);
  const amplitudes = (levels: number[]) =>
    new Set(levels.map((level) => Math.round(32.768 * (level / top) ** 2)));
  const halves = [left, right].flatMap((lane) => [lane.slice(0, 499), lane.slice(501)]);
  expect(halves.map(amplitudes)).toEqual([6, 0, 0, 6].map((thousands) => new Set([thousands])));
});

test('an hour opens and plays from its middle, with most of it never fetched', () =>
  visit(server, '', async (page) => {
    // Loopback would bring all 14 MB at once. At this rate they take a minute.
    const devtools = await page.context().newCDPSession(page);
    const slow = { offline: false, latency: 0, downloadThroughput: 250_000, uploadThroughput: -1 };
    let bytes = 0;
    devtools.on('Network.dataReceived', ({ dataLength }) => (bytes += dataLength));
    await devtools.send('Network.enable');
    await devtools.send('Network.emulateNetworkConditions', slow);

    await page.goto(`${server.url}/#/calls/${hour.id}`);
    await page.getByText('Paused for 45.0 s by ivr').waitFor();
    await button(page, '30:00').click();
    await playsPast(page, 1797.2);
    await page.getByRole('slider').press('ArrowRight');
    await playsPast(page, 1802.3);
    expect(await audioOf(page)).toMatchObject({ paused: false, duration: expect.closeTo(3600, 0) });
    expect(bytes).toBeGreaterThan(10_000);
    expect(bytes).toBeLessThan(3_000_000);
  }));

test('an hour is drawn, zoomed and searched for silence before any of its MP3 is fetched', () =>
  visit(server, '', async (page) => {
    const devtools = await page.context().newCDPSession(page);
    let bytes = 0;
    devtools.on('Network.dataReceived', ({ dataLength }) => (bytes += dataLength));
    await devtools.send('Network.enable');

    await page.goto(`${server.url}/#/calls/${hour.id}`);
    await page.locator('.wave canvas').first().waitFor();
    expect(bytes).toBeLessThan(200_000);
    const fine = page.waitForResponse(/fine=true/, { timeout: 80_000 });
    await button(page, 'Zoom in').click();
    await page.getByLabel('Skip silence').check();
    expect((await (await fine).json()).left).toHaveLength(100_000);
    expect(bytes).toBeLessThan(1_000_000);
  }));

test('the playback cookie opens one MP3 and nothing else', async () => {
  const path = `/v1/calls/${short.id}`;
  const statusOf = async (cookie: string, route: string, method = 'GET') => {
    const response = await fetch(server.url + route, { method, headers: { cookie } });
    await response.body?.cancel();
    return response.status;
  };
  const setCookie = (await installation.fetch(`${path}/playback`, 'POST')).headers.get('set-cookie');
  expect(setCookie).toMatch(/; Max-Age=300; HttpOnly; SameSite=Strict$/);
  expect(setCookie).not.toContain(server.token);
  const [cookie] = setCookie.split(';');
  expect(await statusOf(cookie, `${path}/recording.mp3`)).toBe(200);

  const refused = await Promise.all([
    statusOf(cookie.replace('=', '=9'), `${path}/recording.mp3`),
    statusOf('callreel_playback=nonsense', `${path}/recording.mp3`),
    statusOf(cookie, `/v1/calls/${hour.id}/recording.mp3`),
    statusOf(cookie, path),
    statusOf(cookie, `${path}/waveform`),
    statusOf(cookie, `${path}/playback`, 'POST'),
    statusOf(cookie, `${path}/pause`, 'POST'),
  ]);
  expect(refused).toEqual(Array(7).fill(401));
});

test('a playback link needs no token, until it expires', async () => {
  const linkFor = async (seconds: number) => {
    const headers = { authorization: `Bearer ${server.token}`, 'content-type': 'application/json' };
    const options = { method: 'POST', headers, body: JSON.stringify({ seconds }) };
    return (await (await fetch(`${server.url}/v1/calls/${short.id}/links`, options)).json()).url;
  };
  const statusOf = async (link: string) => (await fetch(server.url + link, { method: 'HEAD' })).status;
  const [brief, lasting] = [await linkFor(1), await linkFor(600)];
  await until('the link to expire', async () => (await statusOf(brief)) === 401);
  expect(await statusOf(lasting)).toBe(200);
});

test('the page needs no token, and may load nothing from elsewhere', async () => {
  const response = await fetch(server.url);
  expect(await response.text()).toContain('<title>callreel</title>');
  const policy = response.headers.get('content-security-policy').split(';');
  expect(policy).toContain("default-src 'none'");
  expect(policy.filter((rule) => !/^[a-z-]+ '(self|none)'$/.test(rule))).toEqual([
    expect.stringMatching(/^style-src 'self' 'sha256-[\w+/]+='$/),
  ]);
});
