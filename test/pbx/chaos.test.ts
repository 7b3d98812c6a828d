import { expect, test } from '@jest/globals';
import { runChaos } from '../chaos/run.js';
import { SETUPS } from '../chaos/site.js';

test.each(SETUPS)(
  'a short run of random kills in the %s set-up loses and leaks nothing',
  async (setup) => {
    const { played, faults } = await runChaos(setup, 8, 1);

    expect(faults).toEqual([]);
    expect(played.filter(({ end }) => end === 'hung up').length).toBeGreaterThan(0);
  },
  900_000,
);
