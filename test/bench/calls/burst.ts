import { type Call, Phone } from '../../lab/phone.js';
import { PACKET_MS } from '../../lab/phone/clock.js';
import { sleep } from '../../lab/wait.js';
import { Crowd } from './crowd.js';
import type { Figures } from './figures.js';
import { judgeRecordings } from './recordings.js';
import type { Installation } from './installation.js';

const [LEAVING, STAYING, LISTENING] = [150, 45, 5];
const TALK_MS = 30_000;
/** From the burst. The table says how long merging lasted, to compare with the last of these. */
const WINDOWS = { before: [-10_000, 0], 'while hanging up': [0, 2000], 'while merging': [2000, 12_000] };
/** What a phone's jitter buffer commonly hides. */
const AUDIBLE_GAP_MS = 60;

/** The times at which a call's RTP arrives. */
function listen({ media: { receiver } }: Call): number[] {
  const arrivals: number[] = [];
  const receive = receiver.receive.bind(receiver);
  receiver.receive = (...packet) => {
    arrivals.push(performance.now());
    receive(...packet);
  };
  return arrivals;
}

function liveAudio(streams: number[][], burstAt: number): Figures {
  const figures: Figures = {};
  for (const [name, [from, to]] of Object.entries(WINDOWS)) {
    const gaps = streams.flatMap((arrivals) => {
      const within = arrivals.filter((at) => at > burstAt + from && at < burstAt + to);
      return [...within, burstAt + to].map((at, index) => at - (within[index - 1] ?? burstAt + from));
    });
    figures[`${name}: longest gap, ms`] = { value: Math.round(Math.max(...gaps)) };
    figures[`${name}: gaps over ${AUDIBLE_GAP_MS} ms`] = {
      value: gaps.filter((gap) => gap > AUDIBLE_GAP_MS).length,
      ...(name === 'while merging' && { atMost: 0 }),
    };
  }
  const lost = streams.map(
    (arrivals) => Math.round((arrivals.at(-1) - arrivals[0]) / PACKET_MS) + 1 - arrivals.length,
  );
  const total = lost.reduce((sum, count) => sum + Math.max(0, count), 0);
  return {
    ...figures,
    'live packets heard': { value: streams.flat().length },
    'live packets lost': { value: total },
  };
}

/** Of 200 calls, 150 hang up at once. Phones on some of the others time every packet that they hear. */
export async function burst(installation: Installation): Promise<Figures> {
  const [customer, agent] = await Promise.all([Phone.create('listener'), Phone.create('agent')]);
  const [leaving, staying] = await Promise.all([
    Crowd.call(installation.pbx, { calls: LEAVING, perSecond: 15 }),
    Crowd.call(installation.pbx, { calls: STAYING, perSecond: 5 }),
  ]);
  const legs: Call[] = [];
  for (let index = 0; index < LISTENING; index++) {
    legs.push(
      customer.dial(installation.pbx, `direct-${agent.port}`, { headers: { 'X-Lab-Endpoint': 'customer' } }),
    );
    const answering = await agent.incoming();
    await answering.answer();
    legs.push(answering);
  }
  await Promise.all([leaving.untilAllUp(), staying.untilAllUp()]);
  const streams = legs.map(listen);
  await sleep(TALK_MS);

  const burstAt = performance.now();
  const hangups = leaving.hangUp(LEAVING * 5).then(() => leaving.finish());
  const merging = installation
    .untilMerged(STAYING + LISTENING)
    .then(() => (performance.now() - burstAt) / 1000);
  const [left, mergedAfter] = await Promise.all([hangups, merging, sleep(WINDOWS['while merging'][1])]);
  const live = liveAudio(streams, burstAt);

  await Promise.all([customer.close(), agent.close(), staying.hangUp(20)]);
  const stayed = await staying.finish();
  await installation.untilMerged();
  const queues = installation.highWaterWarnings();
  if (queues.length > 0) console.log(`  high water on: ${[...new Set(queues)].join(' ')}`);
  return {
    ...live,
    ...(installation.app && { 'last MP3 of the burst ready after, s': { value: mergedAfter } }),
    ...(await judgeRecordings(installation, new Map([...left, ...stayed]))),
    'high-water warnings': { value: queues.length },
  };
}
