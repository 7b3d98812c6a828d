import { beforeAll, describe, expect, test } from '@jest/globals';
import { describeFlow } from '../flows/flow.js';
import { generateFlow } from '../flows/generate.js';
import { parseFlow } from '../flows/moves.js';
import { byStyle, playRound } from '../flows/round.js';
import { REGRESSIONS, SHORT_FLOWS } from '../flows/written.js';
import { labVersions } from '../lab/asterisk-install.js';

const SEEDS_PER_VERSION = 8;
const PARALLEL = 8;

// To replay and shrink a failure: npm run test:flows -- --flow 'THE NAME OF THE TEST' --version VERSION
describe.each(labVersions)('generated call flows on Asterisk %i', (version) => {
  const flows = [
    ...Array.from({ length: SEEDS_PER_VERSION }, (_, index) => generateFlow(version * 100 + index)),
    ...[...SHORT_FLOWS, ...(REGRESSIONS[version] ?? [])].map(parseFlow),
  ];
  const verdicts = [];

  beforeAll(async () => {
    for (const ofStyle of byStyle(flows))
      verdicts.push(...(await playRound(ofStyle, version, PARALLEL)).verdicts);
  }, 600_000);

  for (const flow of flows) {
    test(describeFlow(flow).join(' > '), () => {
      expect(verdicts.find(({ transcript }) => transcript.flow === flow).faults).toEqual([]);
    });
  }
});
