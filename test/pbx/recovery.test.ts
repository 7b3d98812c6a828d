import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep, until } from '../lab/wait.js';
import { FENCED_OR_CUT_OFF, behindProxy } from './behind-proxy.js';

describe.each(labVersions)('on Asterisk %i, while serve stays down', (version) => {
  const { installation, link } = behindProxy(version, 'AMI');
  const [pausing, rolling] = [installation.stage(), installation.stage()];

  /** Kills serve as it sends this action. Asterisk gets the action all the same, and nothing after it. */
  async function killAt(action: RegExp, provoke: () => Promise<unknown>) {
    link.proxy.freezeAt(action);
    const provoked = provoke().catch(() => undefined);
    await until('the action', () => link.proxy.isFrozen);
    const stopped = installation.app.stop('SIGKILL');
    await provoked;
    link.proxy.thaw();
    await stopped;
  }

  test('a pause in which it was killed is finished', async () => {
    const { customer, agent } = await pausing.inbound();
    await pausing.talk(customer, agent);
    const id = await pausing.id();
    await killAt(/CALLREEL_RECORDER_/, () => installation.app.api(`/v1/calls/${id}/pause`, 'POST'));
    await pausing.tellSecret(customer, agent);
    await pausing.resumeByKeys(customer, agent);
    await installation.app.start();
    await pausing.end(customer);
  });

  // A hold causes a rollover only on the builds that lose voices.
  if (version < 17) return;
  test('a rollover in which it was killed is finished', async () => {
    const { customer, agent } = await rolling.inbound();
    await rolling.talk(customer, agent);
    await agent.hold();
    await sleep(500);
    await killAt(/Action: StopMixMonitor/i, () => agent.unhold());
    expect(installation.app.logs.at(-1)).toMatchObject({ msg: 'finished a step that serve left half done' });
    await rolling.takePayment(customer, agent);
    await installation.app.start();
    await rolling.end(customer);
    await installation.expectNothingLeft(FENCED_OR_CUT_OFF);
  });
});
