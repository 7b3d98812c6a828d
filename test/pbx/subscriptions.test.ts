import { afterAll, describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { LOOPBACK } from '../lab/ports.js';
import { Proxy } from '../lab/proxy.js';
import { sleep, until } from '../lab/wait.js';
import { INBOUND, Installation } from './installation.js';

describe.each(labVersions)('ARI subscriptions on Asterisk %i', (version) => {
  let proxy: Proxy;
  const installation = new Installation(version, {}, async ({ pbx, app }) => {
    proxy = await Proxy.to(pbx.httpPort);
    app.settings.ARI_URL = `http://${LOOPBACK}:${proxy.port}`;
  });
  afterAll(() => proxy?.close());
  const unhooked = { dialplan: { in: [INBOUND, 'Dial(<agent>)'], plain: ['Dial(<agent>)'] } };
  const [recorded, plain, restarted, late] = Array.from({ length: 4 }, () => installation.stage(unhooked));

  async function ari() {
    const { pbx, app } = installation;
    const headers = { authorization: `Basic ${btoa(`callreel:${app.settings.ARI_PASSWORD}`)}` };
    return (await fetch(`http://${LOOPBACK}:${pbx.httpPort}/ari/applications/callreel`, { headers })).json();
  }
  const subscribed = async () => (await ari()).channel_ids.sort();

  test('the app hears of the parties of a recorded call, and of no other channel', async () => {
    const [other, { customer, agent }] = [await plain.inbound('plain'), await recorded.inbound()];
    await recorded.talk(customer, agent);
    expect(await subscribed()).toEqual(
      [await recorded.uniqueId('customer'), await recorded.uniqueId('agent')].sort(),
    );
    await recorded.pauseByKeys(customer, agent);
    await recorded.resumeByKeys(customer, agent);
    await Promise.all([recorded.end(customer), other.customer.hangup()]);
    await until('the subscriptions to end', async () => (await subscribed()).length === 0);
  });

  test('after a restart it hears the calls that are up', async () => {
    await installation.app.stop();
    const { customer, agent } = await restarted.inbound();
    await installation.app.start();
    expect(await subscribed()).toEqual(
      [await restarted.uniqueId('customer'), await restarted.uniqueId('agent')].sort(),
    );
    await restarted.takePayment(customer, agent);
    await restarted.end(customer);
  });

  test('late events make /readyz fail for a while, but a pause is still taken', async () => {
    const { app } = installation;
    const { customer, agent } = await late.inbound();
    await late.talk(customer, agent);
    proxy.freeze();
    await customer.press('5');
    await sleep(1300);
    proxy.thaw();
    await app.untilStatus('/readyz', 503);
    expect((await app.api('/readyz')).body).toMatchObject({ ari: true, ami: true, reconciled: false });
    expect((await app.api(`/v1/endpoints/${late.endpoint('agent')}/pause`, 'POST')).status).toBe(200);
    await late.tellSecret(customer, agent);
    await app.untilStatus('/readyz', 200);
    await late.end(customer);
    await installation.expectNothingLeft(/web ?socket/i);
  });
});
