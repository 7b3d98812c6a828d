import { afterAll, describe, expect } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { type SpeechStandIn, startSpeechServer } from '../lab/speech-server.js';
import { until } from '../lab/wait.js';
import { Spool } from '../../src/spool/spool.js';
import { SpooledCall } from '../store/spooled-call.js';
import { Installation } from './installation.js';

// Nothing in the scan depends on Asterisk's version.
describe.each(labVersions.slice(0, 1))('scanning beside Asterisk %i', (version) => {
  let speech: SpeechStandIn, release: () => void;
  afterAll(() => speech?.stop());
  const installation = new Installation(version, { MERGE_THREADS: '1' }, async ({ app }) => {
    speech = await startSpeechServer();
    speech.hear = ({ seconds }) => [{ start: 0, end: seconds, text: 'Good morning' }];
    release = speech.hold();
    app.settings.SPEECH_URL = speech.url;
    const spool = new Spool(app.settings.SPOOL_DIR);
    for (let count = 0; count < 3; count++) new SpooledCall(spool).talk(2000).hangUp();
  });

  installation.scene('a speech server that hangs delays neither a pause nor the MP3', {}, async (scene) => {
    await until('both scans to hang', () => speech.requests.length === 2, { timeoutMs: 60_000 });
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    await scene.command('pause');
    await scene.tellSecret(customer, agent);
    await scene.command('resume');
    await scene.talk(customer, agent);
    await scene.pauseByKeys(customer, agent);
    await scene.resumeByKeys(customer, agent);
    const { call } = await scene.end(customer);
    expect(call.recording).toMatchObject({ state: 'ready', pauses: [{}, {}], scan: { state: 'waiting' } });
    expect(speech.requests).toHaveLength(2);

    release();
    const isClean = async () => (await installation.app.call(call.id)).recording.scan.state === 'clean';
    await until('the scan', isClean, { timeoutMs: 60_000 });
  });
});
