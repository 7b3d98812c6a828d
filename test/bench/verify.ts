// `npm run bench:verify`: `callreel verify` beside sha256sum on the same stored files, plain and encrypted.
// The files are about 1.4 GB, in the page cache. Each figure is the best of three runs, and includes start-up.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { cpSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openBackend } from '../../src/cli/backend.js';
import { openServices } from '../../src/cli/services.js';
import { silentLog } from '../../src/cli/log.js';
import { AgeKeys } from '../../src/recordings/encryption.js';
import { sha256 } from '../../src/lib/digest.js';
import { storeAudio } from '../../src/recordings/read.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { recordingKey } from '../../src/storage/storage.js';
import { MAIN } from '../lab/callreel.js';
import { someCall } from '../store/spooled-call.js';

const BYTES_A_MINUTE = 240_000;
const RUNS = 3;
const STORES = [
  { calls: 2000, minutes: 3 },
  { calls: 100, minutes: 60 },
];

/** Random bytes stand in for the MP3s, since neither program looks inside. */
async function fill(
  dataDir: string,
  calls: number,
  minutes: number,
  isEncrypted: boolean,
): Promise<string[]> {
  const settings = loadStoreSettings(undefined, { CALLREEL_DATA_DIR: dataDir });
  const recipients = isEncrypted ? [await new AgeKeys(settings.keysDir).generate()] : [];
  const backend = await openBackend(settings, silentLog());
  const { store, storage, manifestSigner } = await openServices(settings, backend, silentLog());
  const [file, audio] = [join(dataDir, 'audio'), randomBytes(minutes * BYTES_A_MINUTE)];
  const digest = { bytes: audio.length, sha256: sha256(audio) };
  writeFileSync(file, audio);
  // Every call gets the same bytes, so they are encrypted once.
  await storeAudio(storage, 'model', recipients, file, digest);
  const keys = [];
  for (let count = 0; count < calls; count++) {
    const call = someCall({}, [['agent', 200]]);
    const key = recordingKey(call.id) + (isEncrypted ? '.age' : '');
    cpSync(join(dataDir, 'model'), join(dataDir, key));
    await store.save('bench', [call]);
    const rest = { fingerprint: '', suspect: null, durationMs: minutes * 60_000, pauseOffsetsMs: [] };
    await store.setOutcome(call.id, { state: 'ready', ...digest, ...rest, key, recipients });
    await store.finalize([call.id]);
    await manifestSigner.signSome();
    keys.push(key);
  }
  await backend.close();
  execFileSync('sync');
  return keys;
}

function seconds(run: () => unknown): number {
  const start = performance.now();
  run();
  return (performance.now() - start) / 1000;
}

const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';

for (const { calls, minutes } of STORES) {
  for (const isEncrypted of [false, true]) {
    const cwd = mkdtempSync(join(tmpdir(), 'callreel-verify-'));
    try {
      const keys = await fill(cwd, calls, minutes, isEncrypted);
      const megabytes = (calls * statSync(join(cwd, keys[0])).size) / 1e6;
      const env = { CALLREEL_DATA_DIR: cwd };
      let [theirs, ours, peakKb] = [Infinity, Infinity, 0];
      const verify = () => {
        const output = String(
          execFileSync(process.execPath, ['--import', REPORT_PEAK, MAIN, 'verify'], { env }),
        );
        if (!output.includes(`${calls} calls, ${calls} recordings`)) throw new Error(output);
        peakKb = Number(output.trim().split('\n').at(-1));
      };
      for (let run = 0; run < RUNS; run++) {
        theirs = Math.min(
          theirs,
          seconds(() => execFileSync('sha256sum', keys, { cwd })),
        );
        ours = Math.min(ours, seconds(verify));
      }
      console.log(
        `${calls} calls of ${minutes} min, ${isEncrypted ? 'encrypted' : 'plain'}: sha256sum ` +
          `${(megabytes / theirs).toFixed(0)} MB/s, verify ${(megabytes / ours).toFixed(0)} MB/s in ` +
          `${(peakKb / 1024).toFixed(0)} MB; ${(theirs / ours).toFixed(2)}x, >= 0.5 ${theirs / ours >= 0.5 ? 'met' : 'MISSED'}`,
      );
    } finally {
      rmSync(cwd, { recursive: true, force: true });
    }
  }
}
