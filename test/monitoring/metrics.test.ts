import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { CONDITION_NAMES } from '../../src/alerts/alert.js';
import { Metrics } from '../../src/monitoring/metrics.js';
import { type DebianTree, fetchDebian } from '../lab/debian.js';
import { PACKAGES } from '../lab/packages.js';
import { tempFolders } from '../store/fixtures.js';
import { someCall } from '../store/spooled-call.js';
import { UNREACHABLE, callWith } from '../store/stored-calls.js';

const [ALERTS, DASHBOARD] = ['docs/monitoring/alerts.yml', 'docs/monitoring/grafana.json'];
const STATUS = {
  ...{ ari: true, ami: true, reconciled: true, store: true, queue: true, liveCalls: 0, pausedCalls: 0 },
  merge: { waiting: 0, failed: 0, oldestMs: null },
  removals: { pending: 0, oldestMs: null },
  webhooks: { waiting: 0, givenUp: 0, oldestMs: null },
  storageWarnings: [],
  scanning: true,
  scans: { flagged: 1, waiting: 2, failed: 3, retrying: 0, oldestMs: 4000 },
  checkingTrunks: true,
  rulesProblem: null,
  spool: { freeBytes: 1, totalBytes: 2 },
  data: { freeBytes: 3, totalBytes: 4 },
  storage: { freeBytes: 5, totalBytes: 6 },
};

const COVERAGE = { answered: 6, recorded: 3, excluded: 2, missed: 1, unwatchedMs: 1500 };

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
  metrics.countAttempts({
    ...call,
    attempts: call.attempts.map((each) => ({ ...each, technology, cause: 'no-response' as const })),
  });
  return metrics.render(STATUS, COVERAGE, [{ condition: 'link_down', subject: null }]);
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

test('a dialled number that names no endpoint is no label', async () => {
  const metrics = new Metrics();
  const call = callWith(
    { to: { number: '02079460000' } },
    { ...UNREACHABLE, endpoint: '02079460000' },
    UNREACHABLE,
  );
  metrics.countAttempts(call);
  expect(valuesOf('endpoint', await metrics.render(STATUS))).toEqual(new Set(['(other)', 'main']));
});

test('coverage that is not known is left out, and not shown as it last was', async () => {
  const metrics = new Metrics();
  const samples = async (...state: Parameters<Metrics['render']>) =>
    (await metrics.render(...state)).match(/(?<=^callreel_)(trunk_calls|unwatched|checking|rules).*/gm);
  expect(await samples(STATUS, COVERAGE)).toEqual([
    'rules_problem 0',
    'checking_trunks 1',
    'trunk_calls{coverage="recorded"} 3',
    'trunk_calls{coverage="excluded"} 2',
    'trunk_calls{coverage="missed"} 1',
    'unwatched_seconds 1.5',
  ]);
  expect(await samples({ ...STATUS, checkingTrunks: null, rulesProblem: 'line 3' })).toEqual([
    'rules_problem 1',
  ]);
});

test('the scans are counted, and left out while scanning is off', async () => {
  const metrics = new Metrics();
  expect((await metrics.render(STATUS)).match(/(?<=^callreel_)scan.*/gm)).toEqual([
    'scans{state="flagged"} 1',
    'scans{state="waiting"} 2',
    'scans{state="failed"} 3',
    'scan_oldest_seconds 4',
  ]);
  expect(await metrics.render({ ...STATUS, scanning: false, scans: null })).not.toMatch(/^callreel_scan/m);
});

test('an alert is in the scrape only while it fires, and alerts.yml has a rule for every condition', async () => {
  const metrics = new Metrics();
  expect(await metrics.render(STATUS, COVERAGE, [{ condition: 'disk_filling', subject: 'spool' }])).toContain(
    'callreel_alert{condition="disk_filling",subject="spool"} 1\n',
  );
  expect(await metrics.render(STATUS, COVERAGE, [])).not.toContain('callreel_alert{');
  expect(CONDITION_NAMES.filter((name) => !readFileSync(ALERTS, 'utf8').includes(name))).toEqual([]);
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
