import { existsSync, readFileSync } from 'node:fs';
import { describe, expect } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { until } from '../lab/wait.js';
import { Installation } from './installation.js';
import { LOST_AT_RESUME_MS } from './scene.js';

describe.each(labVersions)('CDRs on Asterisk %i', (version) => {
  const installation = new Installation(version);

  installation.scene("the app's tones are not calls on the bill", {}, async (scene) => {
    const file = await installation.pbx.writeCdrs();
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    await scene.command('pause');
    await scene.tellSecret(customer, agent);
    await scene.command('resume');
    await scene.talk(customer, agent, LOST_AT_RESUME_MS);
    await scene.end(customer);
    expect(beepGroups(customer.heard())).toEqual([1, 2]);
    const rows = await until('the CDR', () => existsSync(file) && readFileSync(file, 'utf8').match(/.+/g));
    expect(rows).toEqual([expect.stringContaining('"Dial"')]);
  });
});
