import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { until } from '../lab/wait.js';
import { Installation, including, like } from './doctor-installation.js';

const args = ['--test-call'];
const WITHOUT_LAME = { PATH: '' };

describe('doctor --test-call', () => {
  for (const version of labVersions) {
    const installation = new Installation(version);
    test.concurrent(`passes a healthy Asterisk ${version} beside serve, and leaves nothing`, async () => {
      const { app, pbx } = installation;
      await app.start();
      const { faults, unchecked, ok } = await installation.examine({ args });
      expect([...faults, ...unchecked]).toEqual([]);
      expect(ok).toEqual(including(/^test-call: .*nothing played in the pauses/, /^test-call: .*is erased/));

      expect((await app.api('/v1/calls')).body.items).toEqual([]);
      expect(readdirSync(app.settings.SPOOL_DIR)).toEqual([]);
      const stored = readdirSync(app.settings.DATA_DIR, { recursive: true, encoding: 'utf8' });
      expect(stored.filter((name) => name.endsWith('.mp3'))).toEqual([]);
      await until('no channel', async () => (await pbx.cli('core show channels concise')).trim() === '');
      expect(pbx.complaints()).toEqual([]);
      expect(app.logs.filter(({ msg }) => msg.startsWith('ARI')).map(({ msg }) => msg)).toEqual([
        'ARI connected',
      ]);
    });
  }

  const [leaking, unhooked] = [new Installation(labVersions[0]), new Installation(labVersions[0])];
  const mute = new Installation(labVersions[0], { PAUSE_KEYS: '*9', RESUME_KEYS: '*9', GAP: 'tone' });
  const swapSound = ({ pbx }: Installation, from: string, to: string) =>
    copyFileSync(join(pbx.etcDir, 'callreel-tones/test', from), join(pbx.etcDir, 'callreel-tones/test', to));

  test.concurrent("finds the pauses' sound in the recording", async () => {
    swapSound(leaking, 'inside-secret.sln', 'inside-second.sln');
    await leaking.app.start();
    expect((await leaking.examine({ args })).faults).toEqual(
      like(/PAUSED AUDIO WAS RECORDED from the inside.* and by its segments/),
    );
  });

  test.concurrent('finds a lost voice by the waveform, with no lame and a toggle key', async () => {
    swapSound(mute, 'outside-rest.sln', 'outside-third.sln');
    await mute.app.start();
    const { faults } = await mute.examine({ args, env: WITHOUT_LAME });
    expect(faults).toEqual(like(/lacks these parts: third outside; judged by the stored MP3's waveform/));
  });

  test.concurrent('finds keys that are in features.conf but not loaded', async () => {
    unhooked.edit('features.conf', (text) => text.replace('#include', ';include'));
    await unhooked.pbx.cli('module reload features');
    unhooked.edit('features.conf', (text) => text.replace(';include', '#include'));
    await unhooked.app.start();
    expect((await unhooked.examine({ args })).faults).toEqual(
      like(/keys #1 did nothing.*module reload features/),
    );
  });
});
