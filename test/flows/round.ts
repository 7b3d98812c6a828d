// A round is some flows on a fresh PBX, played side by side and then judged.
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { tone } from '../lab/audio.js';
import { SAMPLE_RATE } from '../lab/audio/sources.js';
import { Callreel } from '../lab/callreel.js';
import { Pbx } from '../lab/pbx.js';
import { ulaw } from '../lab/phone/g711.js';
import { MEDIA_NICENESS, SERVE_NICENESS } from '../lab/priority.js';
import { sleep } from '../lab/wait.js';
import { extensionsIn, QUEUES } from './dialplan.js';
import { outageOf, OUTAGES, STYLES, type Flow, type OutageKind, type Style } from './flow.js';
import { judge, type Cdrs, type Verdict } from './judge.js';
import { Outage } from './outage.js';
import { playFlow } from './play.js';
import { SegmentKeeper } from './segments.js';
import { Slot } from './slot.js';
import { NOTICE_HZ, OTHER_PROMPTS_HZ, PROMPT_HZ, TONE_MS } from './tones.js';
import type { Transcript } from './transcript.js';

/** On two cores, calls that are set up in one instant delay each other's audio. */
const START_GAP_MS = 120;

/** A failed transfer ends at once, and without a spoken prompt. callreel's keys are included in the last section. */
const FEATURES = `[general](+)
transferdialattempts = 1
transferinvalidsound = refused
xferfailsound = refused
[applicationmap](+)`;

export interface Round {
  verdicts: Verdict[];
  logs: Record<string, string>;
}

export function chunks<Item>(items: Item[], size: number): Item[][] {
  const count = Math.ceil(items.length / size);
  return Array.from({ length: count }, (_, index) => items.slice(index * size, (index + 1) * size));
}

export const byStyle = (flows: Flow[]) =>
  STYLES.map((style) => flows.filter((flow) => flow.style === style)).filter(({ length }) => length > 0);

async function boot(pbx: Pbx, app: Callreel, slots: Slot[], style: Style): Promise<Cdrs> {
  const writeSound = (name: string, hz: number, ms: number) =>
    writeFile(join(pbx.soundsDir, `${name}.ulaw`), ulaw.encode(tone(hz).read(0, (SAMPLE_RATE * ms) / 1000)));
  await writeSound('notice', NOTICE_HZ, TONE_MS);
  await writeSound('card-prompt', PROMPT_HZ, 10_000);
  // A spy hears this prompt, and the spoken word can pass for 20 ms of a secret tone.
  await rm(join(pbx.soundsDir, 'pbx-transfer.wav'));
  await writeSound('pbx-transfer', OTHER_PROMPTS_HZ, 900);
  await writeSound('retrieved', OTHER_PROMPTS_HZ, 40);
  await writeSound('refused', OTHER_PROMPTS_HZ, 200);

  const forEverySlot = (template: string) => slots.map((slot) => slot.fill(template)).join('');
  const trunks = slots.flatMap((slot) => slot.trunks);
  app.settings.TRUNKS = style === 'no trunks' ? 'none' : trunks.join();
  await app.startPbx({
    files: {
      'extensions.conf': forEverySlot(extensionsIn(style)),
      'queues.conf': forEverySlot(QUEUES),
      'features.conf': FEATURES,
      // Asterisk cannot stop a parked call's music while it is sending a frame of it. Any prompt ends it for certain.
      'res_parking.conf': 'courtesytone = retrieved\nparkedplay = callee',
    },
    endpoints: slots.flatMap((slot) => slot.endpoints),
  });
  if (style === 'edited dialplan') {
    await app.run('dialplan', join(pbx.etcDir, 'extensions.conf'), '--apply');
    await pbx.cli('dialplan reload');
  }
  const file = await pbx.writeCdrs('loguniqueid = yes\nnewcdrcolumns = yes');
  await app.start();
  return { file, trunks };
}

/** Each slot takes the next flow as soon as it is free. */
async function playWithServeUp(flows: Flow[], slots: Slot[], app: Callreel): Promise<Transcript[]> {
  const waiting = [...flows];
  const transcripts: Transcript[] = [];
  await Promise.all(
    slots.map(async (slot, index) => {
      await sleep(index * START_GAP_MS);
      while (waiting.length > 0) transcripts.push(await playFlow(waiting.shift(), slot, app));
    }),
  );
  return transcripts;
}

function playWithOutage(
  kind: OutageKind,
  flows: Flow[],
  slots: Slot[],
  app: Callreel,
): Promise<Transcript[]> {
  const outage = new Outage(kind, app, slots[0].pbx, flows);
  return Promise.all(
    flows.map((flow, index) =>
      sleep(index * START_GAP_MS).then(() => playFlow(flow, slots[index], app, outage)),
    ),
  );
}

/** No one flow can be blamed for a crash, and no call can be judged after one. */
function crashVerdicts(transcripts: Transcript[], error: Error): Verdict[] {
  const fault = { kind: 'crash', detail: `Asterisk or serve no longer answers: ${error.message}` } as const;
  return transcripts.map((transcript) => ({ transcript, faults: [fault], calls: 0, suspectCalls: 0 }));
}

/** The flows must all be of one style. */
export async function playRound(flows: Flow[], version: number, parallel: number): Promise<Round> {
  const pbx = await Pbx.create({ version, niceness: MEDIA_NICENESS });
  const app = await Callreel.beside(pbx);
  app.niceness = SERVE_NICENESS;
  const keeper = new SegmentKeeper(app.settings.SPOOL_DIR, join(pbx.dir, 'kept'));
  const slots: Slot[] = [];
  try {
    while (slots.length < Math.min(parallel, flows.length)) slots.push(await Slot.create(pbx, slots.length));
    const cdrs = await boot(pbx, app, slots, flows[0].style);

    const transcripts = await playWithServeUp(
      flows.filter((flow) => !outageOf(flow)),
      slots,
      app,
    );
    for (const kind of OUTAGES) {
      const ofKind = flows.filter((flow) => outageOf(flow) === kind);
      for (const batch of chunks(ofKind, parallel)) {
        transcripts.push(...(await playWithOutage(kind, batch, slots, app)));
      }
    }
    transcripts.sort((a, b) => flows.indexOf(a.flow) - flows.indexOf(b.flow));

    const verdicts = await Promise.all([pbx.cli('core show uptime'), app.api('/healthz')]).then(
      () => judge(app, keeper, transcripts, cdrs),
      (error) => crashVerdicts(transcripts, error),
    );
    return {
      verdicts,
      logs: {
        'asterisk.log': pbx.log(),
        'serve.log': app.output,
        'Master.csv': await readFile(cdrs.file, 'utf8').catch(() => ''),
      },
    };
  } finally {
    keeper.stop();
    await Promise.all(slots.map((slot) => slot.close()));
    await app.stop('SIGKILL');
    await pbx.stop();
  }
}
