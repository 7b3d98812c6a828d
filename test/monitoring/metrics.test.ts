import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { Metrics } from '../../src/monitoring/metrics.js';
import { type DebianTree, fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';
import { tempFolders } from '../store/fixtures.js';
import { someCall } from '../store/spooled-call.js';

const [ALERTS, DASHBOARD] = ['docs/monitoring/alerts.yml', 'docs/monitoring/grafana.json'];
const STATUS = {
  ...{ ari: true, ami: true, reconciled: true, store: true, queue: true, liveCalls: 0, pausedCalls: 0 },
  merge: { waiting: 0, failed: 0, oldestMs: null },
  removals: { pending: 0, oldestMs: null },
  webhooks: { waiting: 0, givenUp: 0, oldestMs: null },
  storageWarnings: [],
  spool: { freeBytes: 1, totalBytes: 2 },
};

const folder = tempFolders();
let prometheus: DebianTree;
beforeAll(async () => void (prometheus = await fetchDebian({ packages: PACKAGES.prometheus })), 600_000);

function expectPromtoolToAccept(args: string[], input?: string) {
  const { status, stdout, stderr } = spawnSync(...prometheus.command('usr/bin/promtool', args), { input });
  expect([status, `${stdout}${stderr}`]).toEqual([0, expect.not.stringContaining('FAILED')]);
}

function scrapeAfter(attempts: [string, number][], technology = 'PJSIP') {
  const metrics = new Metrics();
  const call = someCall({}, attempts);
  metrics.countAttempts({ ...call, attempts: call.attempts.map((each) => ({ ...each, technology })) });
  return metrics.render(STATUS);
}

const valuesOf = (label: string, text: string) =>
  new Set(text.match(new RegExp(`(?<=${label}=")[^"]*`, 'g')));

test('labels stay bounded, and every attempt is still counted', async () => {
  const many = Array.from({ length: 2000 }, (_, index): [string, number] => [
    `${index}@out`,
    200 + (index % 500),
  ]);
  const text = await scrapeAfter(many);
  expect([valuesOf('endpoint', text).size, valuesOf('code', text).size]).toEqual([201, 26]);
  const counts = text.match(/(?<=^callreel_attempts_total.* )\d+$/gm);
  expect(counts.reduce((sum, count) => sum + Number(count), 0)).toBe(2000);
  expect(valuesOf('endpoint', await scrapeAfter(many, 'Local'))).toEqual(new Set(['(Local)']));
});

test('promtool accepts the scrape', async () => {
  expectPromtoolToAccept(['check', 'metrics'], await scrapeAfter([['a "b"\\\n', 503]]));
});

test('each alert fires for its fault alone', () => {
  expectPromtoolToAccept(['check', 'rules', ALERTS]);
  expectPromtoolToAccept(['test', 'rules', 'test/monitoring/alerts.test.yml']);
});

test("Grafana's queries parse, and they and the alerts use only metrics that exist", async () => {
  const rules = JSON.parse(readFileSync(DASHBOARD, 'utf8'))
    .panels.flatMap(({ targets }) => targets)
    .map(({ expr }, index: number) => ({ record: `panel${index}`, expr: expr.replaceAll('$window', '5m') }));
  const file = join(folder(), 'panels.json');
  writeFileSync(file, JSON.stringify({ groups: [{ name: 'panels', rules }] }));
  expectPromtoolToAccept(['check', 'rules', file]);

  const used = [ALERTS, DASHBOARD].flatMap((name) => readFileSync(name, 'utf8').match(/callreel_\w+/g));
  expect((await scrapeAfter([['main', 503]])).match(/^\w+/gm)).toEqual(expect.arrayContaining(used));
});
