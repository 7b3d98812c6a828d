import { existsSync, mkdirSync, readFileSync, rmdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { InspectedInstallation } from '../compliance/installation.js';
import { until } from '../lab/wait.js';
import { filesUnder, tempFolders } from '../store/fixtures.js';
import { SpooledCall } from '../store/spooled-call.js';

const folder = tempFolders();

test("the CDR report's copy, and what its player made of it, follow each redaction and deletion", async () => {
  const [copies, playback] = [folder(), folder()];
  const installation = await InspectedInstallation.embedded(folder(), {
    CDR_COPY_DIR: copies,
    CDR_PLAYBACK_DIR: playback,
  });
  await installation.restart();
  await until('the copying to begin', () => existsSync(join(copies, '.audit-seq')));
  const [redacted, erased, stuck] = ['1', '2', '3'].map((number) =>
    new SpooledCall(installation.spool, 'Ada', number).talk(900).hangUp(),
  );
  await installation.restart(redacted, erased, stuck);

  const nameOf = ({ id }: SpooledCall) => `callreel-recording-in-reel2601-${id}`;
  const copyOf = (call: SpooledCall) => join(copies, '26/01', `${nameOf(call)}.mp3`);
  const convertedOf = (call: SpooledCall) => join(playback, `${nameOf(call)}-0123abcd.ogg`);
  async function expectCurrentCopy(call: SpooledCall) {
    await until('the copy', () => existsSync(copyOf(call)));
    expect(readFileSync(copyOf(call)).equals(await installation.mp3(call.id))).toBe(true);
    expect(statSync(copyOf(call)).mode & 0o007).toBe(0);
  }
  for (const call of [redacted, erased, stuck]) await expectCurrentCopy(call);
  for (const call of [redacted, erased]) writeFileSync(convertedOf(call), 'audio');
  writeFileSync(join(playback, 'greeting.ogg'), 'audio');

  const redaction = { fromMs: 0, toMs: 500, reason: 'CVV' };
  expect((await installation.fetch(`/v1/calls/${redacted.id}/redactions`, 'POST', redaction)).status).toBe(
    200,
  );
  expect(existsSync(convertedOf(redacted))).toBe(false);
  await expectCurrentCopy(redacted);
  expect(await installation.json('/v1/erasures', 'POST', { number: '2' })).toMatchObject({
    erased: [erased.id],
  });
  expect([existsSync(copyOf(erased)), filesUnder(playback)]).toEqual([false, ['greeting.ogg']]);

  // Not even root can remove a folder as a file.
  mkdirSync(convertedOf(stuck));
  expect(await installation.json(`/v1/calls/${stuck.id}/recording`, 'DELETE')).toMatchObject({
    status: 503,
    detail: expect.stringContaining('Removal is pending'),
  });
  rmdirSync(convertedOf(stuck));
  await until('the removal', async () => (await installation.json('/v1/removals')).items.length === 0);
  expect(filesUnder(copies).filter((name) => name !== '.audit-seq')).toEqual([
    `26/01/${nameOf(redacted)}.mp3`,
  ]);
});
