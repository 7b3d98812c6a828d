import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Browser } from 'playwright-core';
import { findAsterisk, labVersions } from '../lab/asterisk-install.js';
import { decodeMp3 } from '../lab/audio.js';
import { launchChromium } from '../lab/chromium.js';
import { speechMs } from '../lab/demo/verdict.js';
import { startSpeechServer } from '../lab/speech-server.js';
import { until } from '../lab/wait.js';

const DEMO = fileURLToPath(new URL('../lab/demo.ts', import.meta.url));
const TSX = createRequire(import.meta.url).resolve('tsx');
const work = mkdtempSync(join(tmpdir(), 'callreel-demo-'));

let browser: Browser;

beforeAll(async () => {
  [browser] = await Promise.all([launchChromium(), findAsterisk(labVersions[0])]);
}, 600_000);
afterAll(async () => {
  await browser?.close();
  rmSync(work, { recursive: true, force: true });
});

function startDemo(args: string[] = [], env = {}) {
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', process.execPath, '--import', TSX, DEMO, ...args], {
    cwd: mkdtempSync(join(work, 'run-')),
    env: { ...process.env, ...env },
  });
  const demo = { child, output: '', status: once(child, 'close').then(([status]) => status) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (demo.output += text));
  const faults = async () => ((await demo.status) === 0 ? '' : `status ${await demo.status}\n${demo.output}`);
  return Object.assign(demo, { faults });
}

test.concurrent('the demo shows its three calls, and leaves their MP3s', async () => {
  const demo = startDemo();
  expect(await demo.faults()).toBe('');

  const [, inbound, failover, busy] = demo.output.split(/^\d\/3 /m);
  expect(inbound).toMatch(/attempt +agent: 200 OK.*\n +pause +[\d.]+ s by agent \(dtmf\)/);
  expect(failover).toMatch(/carrier-a: 503 Service Unavailable.*\n.*carrier-b: 200 OK.*\n +MP3 +\/.*\.mp3/);
  expect(busy).toMatch(/carrier-a: 486 Busy Here \(busy.*\n +MP3 +none/);

  const [, path, seconds] = /MP3 +(\/.*\.mp3) \(([\d.]+) s\)/.exec(inbound);
  const { left, right, durationMs } = await decodeMp3(readFileSync(path));
  expect(Math.abs(durationMs - Number(seconds) * 1000)).toBeLessThan(200);
  expect(speechMs(right)).toBeGreaterThan(1000);
  expect(speechMs(left)).toBeGreaterThan(1000);
  // The card number alone is longer than this.
  expect(speechMs(left)).toBeLessThan(2500);
});

test.concurrent('--keep serves the API and a dashboard full of calls until Ctrl-C', async () => {
  const demo = startDemo(['--keep']);
  const curlLine = () => /curl -H 'Authorization: (.*)' (http\S+\/v1\/calls)\n/.exec(demo.output);
  const [, authorization, url] = await until('the instructions', curlLine, { timeoutMs: 60_000 });
  const response = await fetch(`${url}?number=5550142`, { headers: { authorization } });
  expect((await response.json()).items).toHaveLength(1);

  const page = await browser.newPage();
  await page.goto(/http\S+#token=\S+/.exec(demo.output)[0]);
  await page.getByRole('button', { name: 'Pause' }).first().waitFor();
  await page.getByRole('link', { name: 'Quality' }).click();
  await page.getByText('carrier-c is failing.').waitFor();
  expect(await page.getByRole('region', { name: 'NER' }).locator('.dot').count()).toBeGreaterThan(5);
  await page.close();

  demo.child.kill('SIGINT');
  expect(await demo.faults()).toBe('');
  await expect(fetch(url)).rejects.toThrow();
});

test.concurrent('with no Asterisk it fails, and says what to do', async () => {
  const demo = startDemo([], { CALLREEL_LAB_ASTERISK: join(work, 'missing') });
  expect(await demo.status).toBe(1);
  expect(demo.output).toContain('set CALLREEL_LAB_ASTERISK');
});

test.concurrent('it uses a speech server that it is given, and fails if nothing is scanned', async () => {
  const server = await startSpeechServer();
  server.wrong = { status: 404, body: { error: 'No such model' } };
  const demo = startDemo([], { CALLREEL_SPEECH_URL: server.url, CALLREEL_SPEECH_MODEL: 'absent' });
  expect(await demo.status.finally(() => server.stop())).toBe(1);
  expect(demo.output).toMatch(/^1\/4 .*The inbound call went wrong: it was not scanned/ms);
  expect(server.requests[0].fields.model).toBe('absent');
});
