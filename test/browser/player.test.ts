import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { programFolder } from '../audio/programs.js';
import { hiss, type Source, tone } from '../lab/audio.js';
import { until } from '../lab/wait.js';
import { Installation } from '../store/installation.js';
import { Process } from '../store/service.js';
import { LEFT_HZ, RIGHT_HZ, SpooledCall } from '../store/spooled-call.js';
import { putWav } from '../unit/audio/files.js';
import { audioOf, button, playsPast, type Server, useChromium } from './visit.js';

const sound = (...parts: [Source, seconds: number][]) =>
  Buffer.concat(parts.map(([source, seconds]) => Buffer.from(source.read(0, seconds * 8000).buffer)));
/** A second of talk, and a whisper of a tenth of a second at 100 s, 32 dB fainter, with only line noise around them. */
const WHISPER = sound(
  [tone(LEFT_HZ), 1],
  [hiss(), 99],
  [tone(LEFT_HZ, { amplitude: 150 }), 0.1],
  [hiss(), 99.9],
);

const [folder, archive] = ['spool', 'archive'].map((name) =>
  mkdtempSync(join(tmpdir(), `callreel-${name}-`)),
);
const visit = useChromium();
let installation: Installation;
let server: Server;
const ids: Record<string, string> = {};

beforeAll(async () => {
  installation = await Installation.in(folder);
  server = { url: installation.url, token: installation.settings.ADMIN_TOKEN };
  installation.settings.AGE_RECIPIENTS = /age1\w+/.exec(
    (await installation.run('keys', 'generate')).stdout,
  )[0];
  const reply = sound([hiss(), 150], [tone(RIGHT_HZ), 1], [hiss(), 49]);
  ids.recorded = new SpooledCall(installation.spool).talk(200_000, reply, WHISPER).hangUp().id;
  ids.both = new SpooledCall(installation.spool).talk(60_000).pause(1000).talk(60_000).hangUp().id;
  await installation.serve();
  await Promise.all(Object.values(ids).map((id) => installation.reaches(id, 'ready')));

  const lame = join(await programFolder(archive, ['lame']), 'lame');
  const wav = putWav(join(archive, 'old.wav'), new Int16Array(new Uint8Array(WHISPER).buffer));
  for (const [name, flags] of Object.entries({ constant: '-b 32 --resample 22.05', variable: '-V 5' })) {
    const mp3 = join(archive, `${name}.mp3`);
    execFileSync(lame, ['--quiet', ...flags.split(' '), wav, mp3]);
    utimesSync(mp3, 1_600_000_000, 1_600_000_000);
    expect(await installation.run('import', mp3, '--timezone', 'UTC')).toMatchObject({ status: 0 });
    const { items } = await installation.json('/v1/calls');
    ids[name] = items.find(({ id }) => !Object.values(ids).includes(id)).id;
  }
});
afterAll(async () => {
  await Process.killAll();
  for (const dir of [folder, archive]) rmSync(dir, { recursive: true, force: true });
});

async function measuredBy(page: Page, act: () => Promise<unknown>) {
  await Promise.all([page.waitForResponse(/fine=true/, { timeout: 60_000 }), act()]);
  await page.getByText('Measuring…').waitFor({ state: 'detached' });
}

/** Plays to the end with silence skipped, and tells which of these moments were played. */
async function playedOf(page: Page, moments: number[]) {
  await measuredBy(page, () => page.getByLabel('Skip silence').check());
  await button(page, 'Play').click();
  await playsPast(page, 199.9);
  return page.locator('audio').evaluate(({ played }: HTMLAudioElement, seconds) => {
    const ranges = Array.from({ length: played.length }, (_, i) => [played.start(i), played.end(i)]);
    return seconds.filter((at) => ranges.some(([from, to]) => from <= at && at <= to));
  }, moments);
}

test('skipping plays every sound of either side, however quiet, and is one listening', () =>
  visit(server, `calls/${ids.recorded}`, async (page) => {
    const sounds = [0.1, 1.2, 99.7, 100.4, 149.7, 151.2];
    expect(await playedOf(page, [...sounds, 50, 125, 175])).toEqual(sounds);
    expect((await installation.json(`/v1/audit?action=play&callId=${ids.recorded}`)).items).toHaveLength(1);
  }));

test('with one side alone, it skips where that side is silent', () =>
  visit(server, `calls/${ids.recorded}`, async (page) => {
    await page.getByLabel('Sides to play').selectOption('Inside only');
    expect(await playedOf(page, [100, 149.7, 151.2])).toEqual([149.7, 151.2]);
  }));

test('an imported MP3 plays before it is measured, and its silence is skipped', () =>
  visit(server, '', async (page) => {
    await page.route('**/waveform', () => undefined);
    await page.goto(`${server.url}/#/calls/${ids.constant}`);
    await page.getByText('Measuring…').waitFor();
    expect(await playedOf(page, [0.5, 50, 99.7, 100.4, 150])).toEqual([0.5, 99.7, 100.4]);
  }));

test('nothing is skipped where a browser cannot seek exactly, and the page says so', () =>
  visit(server, `calls/${ids.variable}`, async (page) => {
    await measuredBy(page, () => page.getByLabel('Skip silence').check());
    await page.getByText('Silence is not skipped in this recording.').waitFor();
    await button(page, 'Play').click();
    await playsPast(page, 2.5);
    expect((await audioOf(page)).currentTime).toBeLessThan(90);
  }));

/** Puts an analyser on each of the two speakers, for whatever the page connects to them. */
function tapSpeakers() {
  const speakers = Object.getOwnPropertyDescriptor(BaseAudioContext.prototype, 'destination');
  let tap: GainNode;
  Object.defineProperty(BaseAudioContext.prototype, 'destination', {
    get(this: AudioContext) {
      if (tap) return tap;
      tap = new GainNode(this, { channelCount: 2, channelCountMode: 'explicit' });
      tap.connect(speakers.get.call(this));
      const splitter = tap.connect(new ChannelSplitterNode(this));
      const ears = [0, 1].map((ear) => splitter.connect(new AnalyserNode(this), ear) as AnalyserNode);
      const tonesIn = (ear: AnalyserNode, tones: number[]) => {
        const decibels = new Float32Array(ear.frequencyBinCount);
        ear.getFloatFrequencyData(decibels);
        return tones.filter((hz) => decibels[Math.round((hz * ear.fftSize) / this.sampleRate)] > -70);
      };
      Object.assign(window, { hear: (tones: number[]) => ears.map((ear) => tonesIn(ear, tones)) });
      return tap;
    },
  });
}

const hears = (page: Page, ...ears: number[][]) =>
  until(`the ears to get ${JSON.stringify(ears)}`, async () => {
    const heard = await page.evaluate(`JSON.stringify(hear([${LEFT_HZ}, ${RIGHT_HZ}]))`);
    return heard === JSON.stringify(ears);
  });

test('one side plays alone, in both ears', () =>
  visit(server, `calls/${ids.both}`, async (page) => {
    await page.evaluate(tapSpeakers);
    await button(page, 'Play').click();
    const sides = page.getByLabel('Sides to play');
    await sides.selectOption('Outside only');
    await hears(page, [LEFT_HZ], [LEFT_HZ]);
    await sides.selectOption('Inside only');
    await hears(page, [RIGHT_HZ], [RIGHT_HZ]);
    await sides.selectOption('Both sides');
    await hears(page, [LEFT_HZ], [RIGHT_HZ]);
  }));

test('the speed is remembered for the next call and the next visit', () =>
  visit(server, `calls/${ids.both}`, async (page) => {
    await page.getByLabel('Speed').selectOption('1.5');
    await page.goto(`${server.url}/#/calls/${ids.constant}`);
    await page.reload();
    await button(page, 'Play').click();
    await playsPast(page, 0.1);
    expect(await page.getByLabel('Speed').inputValue()).toBe('1.5');
    expect(await page.locator('audio').evaluate((audio: HTMLAudioElement) => audio.playbackRate)).toBe(1.5);
  }));

test('zoomed in on a phone, the playhead stays in view, a swipe scrolls, and a drag selects what is under it', () =>
  visit(
    server,
    `calls/${ids.both}`,
    async (page) => {
      await page.locator('.wave canvas').first().waitFor();
      await page.getByRole('slider').fill('60000');
      await measuredBy(page, () => button(page, 'Zoom in').dblclick());
      await page.locator('.wave').scrollIntoViewIfNeeded();
      const boxOf = (part: string) => page.locator(`.wave ${part}`).boundingBox();
      const [wave, track, cut, cursor] = await Promise.all(['', '.wave-track', '.cut', '.cursor'].map(boxOf));
      expect(track.width / wave.width).toBeCloseTo(9, 1);
      expect(Math.abs(cut.x - cursor.x)).toBeLessThan(3);
      expect(Math.abs(cut.x - wave.x - wave.width / 2)).toBeLessThan(10);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

      const y = wave.y + 60;
      await page.mouse.move(cut.x + 1, y);
      await page.mouse.down();
      await page.mouse.move(cut.x + 1 + track.width / 60, y, { steps: 3 });
      await page.mouse.up();
      const times = ['From', 'To'].map((name) => page.getByLabel(name, { exact: true }).inputValue());
      const seconds = (await Promise.all(times)).map((time) =>
        time.split(':').reduce((sum, part) => 60 * sum + Number(part), 0),
      );
      expect(seconds).toEqual([expect.closeTo(60, 0), expect.closeTo(62, 0)]);

      await page.keyboard.press('Escape');
      await page.getByRole('form', { name: 'Redact' }).waitFor({ state: 'detached' });
      const devtools = await page.context().newCDPSession(page);
      const level = (await boxOf('')).y + 60;
      for (const x of [250, 220, 150, 100]) {
        const type = x === 250 ? 'touchStart' : 'touchMove';
        await devtools.send('Input.dispatchTouchEvent', { type, touchPoints: [{ x, y: level }] });
      }
      await devtools.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
      await until('the waveform to scroll', async () => (await boxOf('.cut')).x < cut.x - 50);
      await page.getByRole('form', { name: 'Redact' }).waitFor({ state: 'detached' });
      expect(await page.getByRole('slider').inputValue()).toBe('60000');
    },
    { viewport: { width: 360, height: 740 }, hasTouch: true },
  ));

test("wavesurfer.js is loaded only on a call's page, and its lanes follow the theme", () =>
  visit(server, 'calls', async (page) => {
    const loads = () =>
      page.evaluate(
        () => performance.getEntriesByType('resource').filter(({ name }) => /wavesurfer/.test(name)).length,
      );
    await page.locator('tbody tr').first().waitFor();
    expect(await loads()).toBe(0);
    await page.goto(`${server.url}/#/calls/${ids.both}`);
    const isDrawnIn = (colour: string) =>
      until(`the lane to be ${colour}`, async () => {
        const pixel = (canvas: HTMLCanvasElement) =>
          canvas.getContext('2d').getImageData(50, 30, 1, 1).data.join();
        return (await page.locator('.wave canvas').first().evaluate(pixel)) === colour;
      });
    await isDrawnIn('79,70,229,255');
    await page.emulateMedia({ colorScheme: 'dark' });
    await isDrawnIn('154,156,255,255');
    expect(await loads()).toBe(1);
  }));

test.each(['recorded', 'constant'])(
  'the fine peaks of a %s MP3 go with a redaction and a deletion',
  async (name) => {
    const path = `/v1/calls/${ids[name]}`;
    const whisper = async () => {
      const { left } = await installation.json(`${path}/waveform?fine=true`);
      return Math.max(...left.slice(99.9 * 50, 100.3 * 50));
    };
    expect(await whisper()).toBeGreaterThan(14);
    await installation.fetch(`${path}/redactions`, 'POST', { fromMs: 99_000, toMs: 101_000, reason: 'card' });
    expect(await whisper()).toBe(0);
    await installation.fetch(`${path}/recording`, 'DELETE', { reason: 'asked' });
    expect((await installation.fetch(`${path}/waveform?fine=true`)).status).toBe(404);
  },
);
