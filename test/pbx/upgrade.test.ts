import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { until } from '../lab/wait.js';
import { Installation } from './installation.js';
import { AFTER_A_CRASH } from './steps.js';

describe.each(labVersions)('the include files of another release on Asterisk %i', (version) => {
  const installation = new Installation(version);
  const [ended, live] = [installation.stage(), installation.stage()];

  test('make serve refuse commands and say why, but it merges, and is ready once they are written again', async () => {
    const { app, pbx } = installation;
    const file = join(pbx.etcDir, 'extensions_callreel.conf');
    writeFileSync(
      file,
      readFileSync(file, 'utf8').replace(/(\[callreel-release\]\nexten => )\w+/, '$1other'),
    );
    await pbx.cli('dialplan reload');
    await app.untilStatus('/readyz', 503);
    expect((await app.api('/readyz')).body.detail).toContain('run "callreel pbx-config"');
    expect(app.output).toContain('callreel pbx-config');

    const [first, second] = [await ended.inbound(), await live.inbound()];
    await Promise.all([
      ended.takePayment(first.customer, first.agent),
      live.talk(second.customer, second.agent),
    ]);
    await first.customer.hangup();
    await app.stop();
    await app.start({ waitUntilReady: false });
    await ended.judge();
    const byEndpoint = () => app.api(`/v1/endpoints/${live.endpoint('agent')}/pause`, 'POST');
    for (const answer of [await live.command('pause'), await byEndpoint()])
      expect(answer).toMatchObject({ status: 409, body: { code: 'dialplan_outdated' } });

    await app.run('pbx-config', '--out', pbx.etcDir);
    await pbx.cli('dialplan reload');
    await app.untilStatus('/readyz', 200);
    expect((await byEndpoint()).status).toBe(200);
    await live.tellSecret(second.customer, second.agent);
    await live.end(second.customer);
    await installation.expectNothingLeft(AFTER_A_CRASH);
  });
});

describe('a long migration on SQLite', () => {
  const installation = new Installation(labVersions[0]);
  const scene = installation.stage();

  test('does not keep the API from pausing', async () => {
    const { app } = installation;
    await app.stop();
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);

    // The released database, with a trigger that makes its first migration take many seconds.
    rmSync(app.settings.DATA_DIR, { recursive: true });
    cpSync(new URL('../store/released/data', import.meta.url), app.settings.DATA_DIR, { recursive: true });
    const database = new Sqlite(join(app.settings.DATA_DIR, 'callreel.db'));
    database.exec(readFileSync(new URL('../store/released/sqlite.sql', import.meta.url), 'utf8'));
    database.exec(`create trigger slow after insert on migrations when new.version = 5 begin
      select count(*) from (with recursive ticks (at) as (
        select 0 union all select at + 1 from ticks limit 60000000) select * from ticks); end`);
    database.close();
    await app.start({ waitUntilReady: false });
    const pause = async () =>
      (await app.api(`/v1/endpoints/${scene.endpoint('agent')}/pause`, 'POST')).status === 200;
    await until('a pause', pause);
    await scene.tellSecret(customer, agent);
    expect((await app.api('/readyz')).body).toMatchObject({ reconciled: true, store: false });

    await app.untilStatus('/readyz', 200, 80_000);
    expect((await scene.end(customer)).call.recording.pauses).toMatchObject([{ source: 'api' }]);
  }, 150_000);
});
