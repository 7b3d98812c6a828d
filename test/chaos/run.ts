import { setMaxListeners } from 'node:events';
import { oneOf, seededRandom } from '../lab/random.js';
import { sleep, until } from '../lab/wait.js';
import { type Played, changeCall, playCall } from './calls.js';
import { faultsOf, storedCalls, unfinished, verifyFaults } from './judge.js';
import { type Setup, Site, type Victim } from './site.js';

/** The longest time between two kills. `serve` is ready after about a third of the first. */
const GAP_MS = { embedded: 4500, shared: 3000 };
const DOWN_MS = 800;
/** A job whose worker was killed waits for its lease to run out, and a failed one backs off. */
const RECOVERY_MS = 600_000;

export interface Outcome {
  kills: Record<string, number>;
  played: Played[];
  suspect: number;
  recoveryMs: number;
  faults: string[];
}

/** Kills parts of a site at seeded moments while calls, redactions and deletions go on, and then judges all of it. */
export async function runChaos(setup: Setup, count: number, seed: number): Promise<Outcome> {
  const site = await Site.open(setup);
  try {
    const [played, faults, changes] = [[] as Played[], [] as string[], [] as Promise<unknown>[]];
    const [killing, changing] = [new AbortController(), new AbortController()];
    const lines = site.lines.map(async (line, index) => {
      const random = seededRandom(seed * 1000 + index);
      for (let number = (index + 1) * 1_000_000; !killing.signal.aborted; number++) {
        await sleep(random() * 1500);
        await until('Asterisk', () => !site.pbxLife.signal.aborted, { timeoutMs: 60_000 });
        setMaxListeners(0, site.pbxLife.signal);
        const call = await playCall(site, line, String(number), random() < 0.5);
        played.push(call);
        const change = oneOf(random, ['redacted', 'deleted', undefined, undefined, undefined] as const);
        if (change && call.end === 'hung up')
          changes.push(
            changeCall(site, call, change, changing.signal).catch((error) => faults.push(error.message)),
          );
      }
    });
    const kills = await killAtRandom(site.victims, count, GAP_MS[setup], seededRandom(seed)).finally(() =>
      killing.abort(),
    );
    await Promise.all(lines);

    const stoppedAt = Date.now();
    const givingUp = setTimeout(() => changing.abort(), RECOVERY_MS);
    await Promise.all(changes).finally(() => clearTimeout(givingUp));
    let left: string[];
    do {
      await sleep(2000);
      left = await unfinished(site).catch((error) => [String(error)]);
    } while (left.length > 0 && Date.now() < stoppedAt + RECOVERY_MS);
    const recoveryMs = Date.now() - stoppedAt;

    const calls = await storedCalls(site);
    for (const call of played)
      faults.push(
        ...(await faultsOf(site, call, calls)).map((fault) => `${call.id ?? call.number} ${fault}`),
      );
    faults.push(...left, ...site.crashes, ...(await verifyFaults(site)));
    const suspect = calls.filter(({ recording }) => recording.suspect).length;
    return { kills, played, suspect, recoveryMs, faults };
  } finally {
    await site.close();
  }
}

async function killAtRandom(victims: Victim[], count: number, gapMs: number, random: () => number) {
  const weighted = victims.flatMap((victim) => Array<Victim>(victim.weight).fill(victim));
  const restarts = new Map<Victim, Promise<unknown>>();
  const kills = Object.fromEntries(victims.map(({ name }) => [name, 0]));
  for (let kill = 0; kill < count; kill++) {
    // A short run kills each at least once.
    const victim = victims[kill] ?? oneOf(random, weighted);
    await restarts.get(victim);
    await sleep(random() * gapMs);
    await victim.kill();
    kills[victim.name]++;
    restarts.set(victim, sleep(random() * DOWN_MS).then(victim.restart));
  }
  await Promise.all(restarts.values());
  return kills;
}
