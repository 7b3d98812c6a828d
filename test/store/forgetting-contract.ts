import { expect, test } from '@jest/globals';
import type { Call } from '../../src/calls/call.js';
import type { Finding, ScanState } from '../../src/calls/model/scan.js';
import { setScan } from '../../src/db/calls/changes.js';
import { pausesByAgent } from '../../src/reports/pause-report.js';
import { READY } from './database-contract.js';
import { START } from './spooled-call.js';
import { type Create, callWith, holding, iso } from './stored-calls.js';

const at = (seconds: number) => iso(START + seconds * 1000);
const leg = (endpoint: string, from: number, to: number) => ({
  endpoint,
  answeredAt: at(from),
  endedAt: at(to),
});
const card = (seconds: number, action?: 'redact' | 'dismiss'): Finding => ({
  ...{ fromMs: seconds * 1000, toMs: seconds * 1000 + 2000, kind: 'card-number' },
  ...(action && { review: { action, actor: 'admin', at: at(900) } }),
});

/** Each call lasts 100 s. */
const callOf = (agents: string[], ...legs: ReturnType<typeof leg>[]) =>
  callWith({ agents, endedAt: at(100) }, ...legs);

export function forgettingContract(create: Create): void {
  async function reportOn(...scans: [Call, ScanState | null, ...Finding[]][]) {
    const { database, store } = await holding(
      create,
      scans.map(([call]) => call),
    );
    for (const [{ id, recording }, state, ...findings] of scans) {
      const durationMs = recording.pauses.length > 0 ? 60_000 : 100_000;
      await store.setOutcome(id, { ...READY, durationMs, pauseOffsetsMs: [10_000] });
      await setScan(await database.ready(), id, state && { state, findings, failure: null, review: null });
    }
    const rows = await pausesByAgent(database, 5000, {});
    for (const { agent, spokenCardCalls } of rows)
      expect(await store.ids({ spokenCardBy: agent ?? '-' }, 100)).toHaveLength(spokenCardCalls);
    return Object.fromEntries(rows.map((row) => [row.agent, [row.spokenCardCalls, row.scannedCalls]]));
  }

  test('a call counts once unless it is dismissed, beside the calls that were looked at', async () => {
    expect(
      await reportOn(
        [callOf(['Ada']), 'flagged', card(5), card(50)],
        [callOf(['Ada']), 'reviewed', card(5, 'dismiss'), card(50, 'redact')],
        [callOf(['Ada']), 'reviewed', card(5, 'dismiss')],
        [callOf(['Ad_']), 'clean'],
        [callOf(['bob']), 'waiting'],
        [callOf(['bob']), 'failed'],
        [callOf(['bob']), null],
        [callOf([]), 'flagged', card(5)],
      ),
    ).toEqual({ Ada: [2, 3], Ad_: [0, 1], bob: [0, 0], null: [1, null] });
  });

  test('the agent is whoever was on the call at the finding', async () => {
    const blind = (first: string, second: string) =>
      callOf([first, second], leg(first, 5, 50), leg(second, 55, 100));
    // The MP3 leaves out these 40 s, so its 20th second is the call's 60th.
    const paused = blind('c1', 'c2');
    paused.recording.pauses = [
      { agent: 'c1', startedAt: at(10), endedAt: at(50) },
    ] as Call['recording']['pauses'];
    const rows = await reportOn(
      [blind('a1', 'a2'), 'flagged', card(20)],
      [blind('b1', 'b2'), 'flagged', card(70)],
      [paused, 'flagged', card(20)],
      [callOf(['d1', 'joined'], leg('d1', 5, 50)), 'flagged', card(70)],
      [callOf(['after-menu', 'later'], leg('after-menu', 30, 50)), 'flagged', card(5)],
      [callOf(['either', 'or']), 'flagged', card(70)],
    );
    const blamed = Object.entries(rows).flatMap(([agent, [calls]]) => Array(calls).fill(agent));
    expect(blamed.sort()).toEqual(['a1', 'b2', 'c2', 'joined', 'null', 'null']);
  });
}
