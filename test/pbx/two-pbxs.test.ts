// A head office with the trunk and a branch with the agents. Both run callreel, and name each other in PBX_LINKS.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups } from '../lab/audio.js';
import { sleep } from '../lab/wait.js';
import { Installation, ROUTINES } from './installation.js';
import { TRANSFERS } from './steps.js';

const LINK = `[link]
type = endpoint
context = from-link
allow = !all,ulaw
direct_media = no
from_user = link
identify_by = username
`;
const dial = (target: string) => [`Dial(${target},20,${ROUTINES})`];
const overLink = dial('PJSIP/link/sip:${EXTEN}@127.0.0.1:${OTHER_PBX}');

describe.each(labVersions)('two PBXs with Asterisk %i', (version) => {
  const [office, branch] = [1, 2].map(() => new Installation(version, { PBX_LINKS: 'link' }));
  const scenes = [1, 2, 3, 4].map((number) => ({
    number,
    atOffice: office.stage({
      dialplan: { [`in${number}`]: overLink },
      contexts: { 'from-link': { [`out${number}`]: dial('<customer>') } },
    }),
    atBranch: branch.stage({
      cast: { second: {} },
      dialplan: { [`out${number}`]: overLink, 2: dial('<second>') },
      contexts: { 'from-link': { [`in${number}`]: dial('<agent>') } },
    }),
  }));
  for (const { files } of [office, branch]) files['pjsip.conf'] = LINK;

  beforeAll(async () => {
    await office.pbx.ami('Setvar', { Variable: 'OTHER_PBX', Value: String(branch.pbx.sipPort) });
    await branch.pbx.ami('Setvar', { Variable: 'OTHER_PBX', Value: String(office.pbx.sipPort) });
  });

  async function callIn({ number, atOffice, atBranch }: (typeof scenes)[number]) {
    const customer = atOffice.begin('customer', `in${number}`);
    const agent = await atBranch.answer('agent');
    await customer.answered;
    return { customer, agent };
  }

  /** The key crosses the link, and the second PBX replays it. */
  async function pay({ atOffice }: (typeof scenes)[number], customer, agent, lagMs = 100) {
    await atOffice.talk(customer, agent);
    await agent.press('#1');
    await sleep(lagMs);
    await atOffice.tellSecret(customer, agent);
    await agent.press('#3');
    await sleep(lagMs);
    await atOffice.talk(customer, agent, 300);
    await customer.hangup();
    expect(customer.keysHeard).toBe('');
  }

  async function expectOneRecording({ atOffice }: (typeof scenes)[number]) {
    const { call } = await atOffice.judge(await atOffice.onlyId());
    expect(call).toMatchObject({ agents: ['link'], recording: { pauses: [{ source: 'dtmf' }] } });
    expect(await atOffice.allCalls()).toHaveLength(1);
    expect((await branch.app.api('/v1/calls')).body.items).toEqual([]);
  }

  test("an inbound call is recorded once, and the branch's keys pause it", async () => {
    const { customer, agent } = await callIn(scenes[0]);
    await pay(scenes[0], customer, agent);
    expect(beepGroups(agent.heard())).toEqual([1, 2]);
    await expectOneRecording(scenes[0]);
  });

  test('so is an outbound call', async () => {
    const { atOffice, atBranch } = scenes[1];
    const agent = atBranch.begin('agent', 'out2');
    const customer = await atOffice.answer('customer');
    await agent.answered;
    await pay(scenes[1], customer, agent);
    await expectOneRecording(scenes[1]);
  });

  test('after an attended transfer at the branch, the hook passes the keys on', async () => {
    const { customer, agent } = await callIn(scenes[2]);
    const second = await TRANSFERS['attended by REFER'](scenes[2].atBranch, 'agent', agent, '2', 'second');
    await sleep(1200);
    await pay(scenes[2], customer, second, 500);
    await expectOneRecording(scenes[2]);
  });

  test('the keys work with serve down on both', async () => {
    await Promise.all([office, branch].map(({ app }) => app.stop()));
    const { customer, agent } = await callIn(scenes[3]);
    await pay(scenes[3], customer, agent);
    await Promise.all([office, branch].map(({ app }) => app.start()));
    await expectOneRecording(scenes[3]);
  });
});
