import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { sleep, until } from '../lab/wait.js';
import { LEG, OUTBOUND, Installation } from './installation.js';

/** A Dial, and then what the dialplan knows of it, as one line of Asterisk's log. */
const dial = (targets: string, options = '', seconds = 20) => [
  `Dial(${targets},${seconds},${options}${LEG})`,
  'Set(shared=${SHARED(SIPcause)})',
  'Gosub(callreel-result,s,1)',
  'Log(NOTICE,result in <here>: ${SIPcode}~${SIPcause}~${shared}~${Responsetime})',
];

const refusing = (code: number, reason?: string, headers?) => ({ sipp: { code, reason, headers } });

describe.each(labVersions)('SIP codes on Asterisk %i', (version) => {
  const installation = new Installation(version);
  installation.files['pjsip.conf'] = '[lab]\ntype = auth\nusername = lab\npassword = secret\n';

  const resultsOf = (scene) =>
    [...installation.pbx.log().matchAll(new RegExp(`NOTICE.* result in ${scene.name}: (.*)`, 'g'))].map(
      ([, line]) => {
        const [code, cause, shared, seconds] = line.split('~');
        return { code, cause, shared, seconds };
      },
    );

  /** The agent's call, once the dialplan is done with it. */
  async function outcomeOf(scene, agent = scene.begin('agent', 'out')) {
    await agent.ended;
    const call = await installation.app.merged(await scene.id());
    return { call, attempts: call.attempts, results: resultsOf(scene) };
  }

  const viaCarrier = (carrier, seconds?) => ({
    cast: { carrier },
    dialplan: { out: [OUTBOUND, ...dial('<carrier>', '', seconds)] },
  });

  for (const [code, reason, outcome, q850] of [
    [404, 'Not Found', 'rejected', 1],
    [480, 'Temporarily Unavailable', 'no-answer', 19],
    [486, 'Busy Here', 'busy', 17],
    [503, 'Service Unavailable', 'failed', 34],
    [603, 'Decline', 'rejected', 21],
    [604, 'Does Not Exist Anywhere', 'rejected', 1],
    [486, 'Occupé, "sorry" [x]):3 ${SHELL(id)} $[1+1] a|b<c>', 'busy', 17],
  ] as const) {
    installation.scene(`SIPp's ${code} ${reason}`, viaCarrier(refusing(code, reason)), async (scene) => {
      const { call, attempts, results } = await outcomeOf(scene);
      const endpoint = scene.endpoint('carrier');
      expect(attempts).toMatchObject([
        { endpoint, sipCode: code, sipReason: reason, outcome, q850, pddMs: expect.any(Number) },
      ]);
      const cause = `SIP ${code} ${reason}`;
      expect(results).toEqual([
        { code: `${code}`, cause, shared: cause, seconds: expect.stringMatching(/^[\d.]+$/) },
      ]);
      expect(call).toMatchObject({ answeredAt: null, recording: { state: 'absent' } });
    });
  }

  const nothing = { code: '', cause: '', shared: '', seconds: '' };

  installation.scene('ringing out has no code', viaCarrier({ sipp: { ringOut: true } }, 2), async (scene) => {
    const { attempts, results } = await outcomeOf(scene);
    expect(attempts).toMatchObject([{ sipCode: null, sipReason: null, outcome: 'no-answer' }]);
    expect(attempts[0].pddMs).toBeLessThan(1900);
    expect(results).toEqual([nothing]);
  });

  for (const [fate, sipCode] of [
    ['is never answered', null],
    ['is refused as well', 407],
  ] as const) {
    const carrier = { sipp: { challenges: sipCode ? 2 : 1 }, endpoint: { outbound_auth: 'lab' } };
    installation.scene(
      `an INVITE that meets a challenge, and ${fate}, has the code ${sipCode}`,
      viaCarrier(carrier, 2),
      async (scene) => {
        const { attempts, results } = await outcomeOf(scene);
        expect(attempts).toMatchObject([{ sipCode }]);
        expect(results).toMatchObject([{ code: String(sipCode ?? '') }]);
      },
    );
  }

  installation.scene(
    "a leg whose hangup handler the site's own routine has wiped",
    {
      cast: { carrier: refusing(486, 'Busy Here') },
      dialplan: {
        out: [OUTBOUND, ...dial('<carrier>').map((line) => line.replace('callreel-leg^s^1', '<here>^own^1'))],
        own: ['Gosub(callreel-leg,s,1)', 'Set(CHANNEL(hangup_handler_wipe)=)', 'Return()'],
      },
    },
    async (scene) => {
      const { call, attempts, results } = await outcomeOf(scene);
      expect(attempts).toMatchObject([{ sipCode: 486, outcome: 'busy' }]);
      expect(results).toMatchObject([{ code: '486' }]);
      expect(call.recording).toMatchObject({ interrupted: false, suspect: null });
    },
  );

  installation.scene('saying nothing has no code', viaCarrier({ sipp: { mute: true } }), async (scene) => {
    const { attempts, results } = await outcomeOf(scene);
    expect(attempts).toMatchObject([{ sipCode: null, sipReason: null, pddMs: null, outcome: 'failed' }]);
    expect(results).toEqual([nothing]);
  });

  installation.scene(
    'a Reason header does not change the code',
    viaCarrier(refusing(486, 'Busy Here', { Reason: 'Q.850;cause=34' })),
    async (scene) => {
      expect((await outcomeOf(scene)).attempts).toMatchObject([{ sipCode: 486, outcome: 'busy' }]);
    },
  );

  installation.scene(
    'a redirect is an attempt, and so is where it leads',
    {
      cast: { carrier: { sipp: { redirectTo: 'sip:moved@127.0.0.1' } } },
      dialplan: { out: [OUTBOUND, ...dial('<carrier>')], moved: [OUTBOUND, ...dial('<customer>')] },
    },
    async (scene) => {
      const { customer, agent } = await scene.outbound();
      await scene.takePayment(customer, agent);
      const { call } = await scene.end(customer);
      expect(call.attempts).toMatchObject([{ sipCode: 302, outcome: 'rejected' }, { outcome: 'answered' }]);
    },
  );

  installation.scene(
    'failover: 503, then an answer after a known delay',
    {
      cast: { carrier: refusing(503) },
      dialplan: {
        out: [OUTBOUND, ...dial('<carrier>'), 'GotoIf($["${SIPcode}" = "503"]?backup,1)'],
        backup: dial('<customer>', 'g'),
      },
    },
    async (scene) => {
      const agent = scene.begin('agent', 'out');
      const customer = await scene.phones.customer.incoming();
      await sleep(700);
      customer.ring();
      await sleep(700);
      await customer.answer();
      await agent.answered;
      await scene.takePayment(customer, agent);
      const { call } = await scene.end(customer);

      const [, answered] = call.attempts;
      expect(call.attempts).toMatchObject([
        { endpoint: scene.endpoint('carrier'), sipCode: 503, outcome: 'failed' },
        { endpoint: scene.endpoint('customer'), sipCode: 200, sipReason: 'OK', outcome: 'answered' },
      ]);
      expect(answered.pddMs).toBeGreaterThanOrEqual(700);
      expect(answered.pddMs).toBeLessThan(1400);
      expect(call.answeredAt).toBe(answered.answeredAt);
      const [, result] = resultsOf(scene);
      expect(result).toMatchObject({ code: '200', cause: 'SIP 200 OK', shared: 'SIP 200 OK' });
      expect(Number(result.seconds)).toBeGreaterThanOrEqual(1.39);
      expect(Number(result.seconds)).toBeLessThan(3);
    },
  );

  for (const [codes, best] of [
    [[503, 486, 500], 486],
    [[486, 603, 404], 603],
    [[404, 484, 503], 484],
  ] as const) {
    installation.scene(
      `a fork refused with ${codes.join(', ')} gives the dialplan ${best}`,
      {
        cast: { a: {}, b: {}, c: {} },
        dialplan: { out: [OUTBOUND, ...dial('<a>&<b>&<c>')] },
      },
      async (scene) => {
        const agent = scene.begin('agent', 'out');
        for (const [index, role] of ['a', 'b', 'c'].entries()) {
          (await scene.phones[role].incoming()).reject(codes[index]);
          await sleep(100);
        }
        const { attempts, results } = await outcomeOf(scene, agent);
        expect(attempts.map(({ sipCode }) => sipCode)).toEqual(codes);
        expect(results).toMatchObject([{ code: `${best}`, shared: expect.stringContaining(`SIP ${best}`) }]);
      },
    );
  }

  installation.scene(
    'of a fork, the leg that answers is recorded and the ringing one is cancelled',
    {
      cast: { busy: refusing(486), ringing: { sipp: { ringOut: true } } },
      dialplan: { out: [OUTBOUND, ...dial('<customer>&<busy>&<ringing>')] },
    },
    async (scene) => {
      const { customer, agent } = await scene.outbound();
      await scene.takePayment(customer, agent);
      const { call } = await scene.end(agent);
      expect(call.attempts.map(({ sipCode, outcome }) => [sipCode, outcome])).toEqual([
        [200, 'answered'],
        [486, 'busy'],
        [null, 'cancelled'],
      ]);
    },
  );

  installation.scene(
    'nothing is left over from an earlier Dial',
    {
      cast: { busy: refusing(486), ringing: { sipp: { ringOut: true } } },
      dialplan: {
        out: [
          OUTBOUND,
          ...dial('<busy>'),
          ...dial('<ringing>', '', 1),
          ...dial('<busy>'),
          ...dial('PJSIP/nobody'),
          `Dial(<busy>,20,${LEG})`,
          ...dial('PJSIP/nobody'),
        ],
      },
    },
    async (scene) => {
      const { results } = await outcomeOf(scene);
      expect(results.map(({ code, cause }) => code + cause)).toEqual([
        '486SIP 486 Busy Here',
        '',
        '486SIP 486 Busy Here',
        '',
        '',
      ]);
      expect(results[1]).toEqual(nothing);
    },
  );

  installation.scene(
    'the leg and result routines work on a call that is not recorded',
    { cast: { busy: refusing(486) }, dialplan: { out: dial('<busy>') } },
    async (scene) => {
      await scene.begin('agent', 'out').ended;
      expect(await until('the result', () => resultsOf(scene)[0])).toMatchObject({ code: '486' });
      expect(await scene.calls()).toEqual([]);
    },
  );

  describe('afterwards', () => {
    test('nothing is left on the PBX', () =>
      installation.expectNothingLeft(/nobody|Unable to create channel|credentials not accepted/));
  });
});
