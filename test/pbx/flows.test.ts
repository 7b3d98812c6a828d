import { beforeAll, describe, expect, test } from '@jest/globals';
import { describeFlow } from '../flows/flow.js';
import { generateFlow } from '../flows/generate.js';
import { playRound } from '../flows/round.js';
import { labVersions } from '../lab/asterisk-install.js';

const FLOWS_PER_VERSION = 24;
const PARALLEL = 8;
/** Each of these has found a fault. */
const REGRESSIONS = {
  22: [88, 134, 160, 212, 286, 552, 634, 854, 856, 946, 1078, 1372],
  16: [287, 365, 1197, 1619],
};

// To replay and shrink a failure: npm run test:flows -- --seed SEED --count 1 --version VERSION
describe.each(labVersions)('generated call flows on Asterisk %i', (version) => {
  const seeds = Array.from({ length: FLOWS_PER_VERSION }, (_, index) => version * 100 + index);
  const flows = [...new Set([...seeds, ...(REGRESSIONS[version] ?? [])])].map((seed) => generateFlow(seed));
  let verdicts;

  beforeAll(async () => {
    ({ verdicts } = await playRound(flows, version, PARALLEL));
  }, 600_000);

  for (const flow of flows) {
    test(`seed ${flow.seed}: ${describeFlow(flow).join(' > ')}`, () => {
      expect(verdicts.find(({ transcript }) => transcript.flow === flow).faults).toEqual([]);
    });
  }
});
