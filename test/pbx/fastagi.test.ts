import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { tone, toneMs } from '../lab/audio.js';
import { sleep, until } from '../lab/wait.js';
import { sln } from '../store/spooled-call.js';
import { blockOf } from './manual-blocks.js';
import { LEG, Installation } from './installation.js';
import { LOST_AT_RESUME_MS, SECRET_HZ, type Scene } from './scene.js';

const NOTICE_HZ = 500;
const RULES = `to=1 record=no tags=private
to=_[26] record=paused announce=notice tags=consent
to=3 announce=no-such-sound
to=4 announce=long-notice`;

/** The applications of each context in one of the manual's examples. */
const contextsOf = (mark: string) =>
  blockOf('docs/fastagi.md', mark)
    .text.split('\n\n')
    .map((context) => context.match(/(?<=^(exten => \S+?,1| same => n(\(\w+\))?),).*/gm));
const [inbound, outbound, payment] = contextsOf('[take-payment]');
const [guarded, guard] = contextsOf('[serve-is-awake]');

describe.each(labVersions)('FastAGI on Asterisk %i', (version) => {
  const installation = new Installation(version, {}, async ({ app, pbx }) => {
    Object.assign(app.settings, { RULES_FILE: join(pbx.dir, 'rules'), PAUSE_LIMIT_SECONDS: '2' });
    writeFileSync(app.settings.RULES_FILE, RULES);
    writeFileSync(join(pbx.soundsDir, 'notice.sln'), sln(NOTICE_HZ, 600));
    writeFileSync(join(pbx.soundsDir, 'long-notice.sln'), sln(NOTICE_HZ, 20_000));
  });
  const local = (lines: string[]) =>
    lines.map((line) =>
      line
        .replace('agi://127.0.0.1', 'agi://127.0.0.1:<agi>')
        .replace('8090', '<http>')
        .replace('serve-is-awake,s', 'guard')
        .replace('PJSIP/agent', '<agent>')
        .replace('PJSIP/${EXTEN}@carrier', '<customer>')
        .replace('?done', '?$[${PRIORITY} + 2]'),
    );
  const agi = (verb: string) => [
    `AGI(agi://127.0.0.1:<agi>/${verb})`,
    `Verbose(1,<here> ${verb.split(',')[0]} gave \${AGISTATUS} \${CALLREEL_RESULT} \${CALLREEL_STATE}.)`,
  ];
  const results = ({ name }: Scene) =>
    installation.pbx.log().match(new RegExp(`(?<=: +${name} )\\w+ gave .*(?=\\.$)`, 'gm')) ?? [];
  const [IN, OUT] = [local(inbound), local(outbound)];
  const paying = {
    dialplan: { in: [...IN.slice(0, 2), 'Answer()', 'Read(go,,1)', ...local(payment).slice(0, -1), IN[2]] },
  };

  async function payThenTalk(scene: Scene) {
    const customer = scene.begin('customer', 'in');
    await customer.answered;
    await sleep(600);
    await customer.press('1');
    await sleep(200);
    await scene.tellSecret(customer);
    await customer.press('4#');
    const agent = await scene.answer('agent');
    await scene.takePayment(customer, agent);
    return customer;
  }

  installation.scene("the manual's inbound call with a payment IVR", paying, async (scene) => {
    const { call } = await scene.end(await payThenTalk(scene));
    expect(call).toMatchObject({ to: { number: 'in' }, attempts: [{ sipCode: 200 }] });
    expect(call.recording.pauses).toMatchObject([{ source: 'agi', actor: 'payment' }, { source: 'dtmf' }]);
  });

  installation.scene(
    'record=no leaves no audio, whatever is pressed',
    { dialplan: { 1: IN } },
    async (scene) => {
      const { customer, agent } = await scene.inbound('1');
      await agent.press('#3');
      await scene.tellSecret(customer, agent);
      const id = await scene.id();
      expect(
        readdirSync(installation.app.settings.SPOOL_DIR, { recursive: true }).filter(
          (name) => name.includes(id) && name.includes('.sln'),
        ),
      ).toEqual([]);
      await customer.hangup();
      expect(await installation.app.merged(id)).toMatchObject({
        tags: ['private'],
        attempts: [{ sipCode: 200 }],
        recording: { state: 'absent', suspect: null, stop: { source: 'dialplan', actor: 'rules' } },
      });
    },
  );

  const consent = { 2: [...IN.slice(0, 2), ...agi('pause'), ...agi('resume'), ...IN], 6: OUT };
  for (const [direction, number] of [
    ['inbound', '2'],
    ['outbound', '6'],
  ] as const) {
    installation.scene(
      `an ${direction} call is announced, and waits for consent`,
      { dialplan: consent },
      async (scene) => {
        const { customer, agent } = await scene[direction](number);
        await scene.tellSecret(customer, agent);
        await sleep(2500);
        await scene.tellSecret(customer, agent);
        await scene.resumeByKeys(customer, agent);
        const { call } = await scene.end(customer);
        expect(Math.round(toneMs(customer.heard(), NOTICE_HZ) / 600)).toBe(1);
        expect(toneMs(agent.heard(), NOTICE_HZ)).toBe(0);
        expect(call).toMatchObject({
          tags: ['consent'],
          recording: { pauses: [{ source: 'dialplan', offsetMs: 0 }] },
        });
        expect(results(scene)).toEqual(
          direction === 'inbound'
            ? ['pause gave SUCCESS ok paused', 'resume gave FAILURE refused paused']
            : [],
        );
      },
    );
  }

  const verbs = [
    'status',
    'pause',
    'resume',
    'tag,a',
    'inbound',
    'tag,vip,order:17',
    'tag,no good',
    'record',
    'status',
  ];
  const everyVerb = {
    3: [
      ...verbs.flatMap(agi),
      `Dial(<agent>,20,g${LEG})`,
      ...['stop,a)b', 'resume'].flatMap(agi),
      'Wait(20)',
    ],
    h: agi('tag,after'),
  };
  installation.scene('every verb sets its result', { dialplan: everyVerb }, async (scene) => {
    const { customer, agent } = await scene.inbound('3');
    await scene.talk(customer, agent, LOST_AT_RESUME_MS);
    await agent.hangup();
    await until('the stop', () => results(scene).length === verbs.length + 2);
    await scene.tellSecret(customer);
    const { call } = await scene.end(customer);
    expect(call.tags).toEqual(['after', 'order:17', 'vip']);
    expect((await installation.app.api('/v1/calls?tag=order:17')).body.items).toMatchObject([
      { id: call.id },
    ]);
    expect(results(scene).map((line) => line.replace(' gave', '').trim())).toEqual([
      'status FAILURE not_recorded',
      'pause FAILURE not_recorded paused',
      ...['resume', 'tag'].map((verb) => `${verb} FAILURE not_recorded`),
      'inbound FAILURE announcement_failed recording',
      'tag SUCCESS ok recording',
      'tag FAILURE bad_tag recording',
      'record FAILURE unknown_verb recording',
      'status SUCCESS ok recording',
      'stop SUCCESS ok stopped',
      'resume FAILURE refused stopped',
      'tag SUCCESS ok stopped',
    ]);
  });

  installation.scene(
    'a hangup in the middle of a command ends the call as any other',
    { dialplan: { 4: IN } },
    async (scene) => {
      const customer = scene.begin('customer', '4');
      await customer.answered;
      customer.say(tone(SECRET_HZ + 400));
      await until('the notice', () => toneMs(customer.heard(), NOTICE_HZ) > 500);
      const { call, left, right } = await scene.end(customer);
      expect(Math.min(toneMs(left, SECRET_HZ + 400), toneMs(right, NOTICE_HZ))).toBeGreaterThan(300);
      expect(call.attempts).toEqual([]);
    },
  );

  const fallback = installation.stage(paying);
  const guarding = { dialplan: { 1: local(guarded), 5: local(guarded), guard: local(guard) } };
  const [awake, frozen] = [installation.stage(guarding), installation.stage(guarding)];
  describe('afterwards', () => {
    test('a mistake in the rules is logged with its line', async () => {
      writeFileSync(installation.app.settings.RULES_FILE, `${RULES}\nto=5 recrod=no`);
      await until('the complaint', () =>
        installation.app.output.includes('rules, line 5: recrod is not known'),
      );
      expect(installation.app.output).not.toContain('an AGI connection was dropped');
    });

    test("the manual's guard lets FastAGI run, and keeps a frozen serve from holding a call", async () => {
      for (const name of ['res_curl', 'func_curl']) await installation.pbx.cli(`module load ${name}.so`);
      await (await awake.inbound('1')).customer.hangup();
      expect((await installation.app.merged(await awake.id())).tags).toEqual(['private']);

      process.kill(installation.app.pid, 'SIGSTOP');
      const { customer, agent } = await frozen.inbound('5');
      await frozen.takePayment(customer, agent);
      process.kill(installation.app.pid, 'SIGCONT');
      // The woken serve starts a rollover on Debian's 22. A hangup would fence its recorder, which Asterisk logs.
      await frozen.talk(customer, agent);
      expect((await frozen.end(customer)).call).toMatchObject({
        tags: [],
        recording: { pauses: [{ source: 'dtmf' }] },
      });
    });

    test("with serve down, the manual's dialplan records and pauses through the routines", async () => {
      await installation.app.stop();
      const customer = await payThenTalk(fallback);
      await installation.app.start();
      expect((await fallback.end(customer)).call.recording.pauses).toMatchObject([
        { source: 'dialplan' },
        { source: 'dtmf' },
      ]);
      await installation.expectNothingLeft(
        /no-such-sound|long-notice|res_agi.*(refused|Couldn't connect|failed)|web ?socket|func_curl.*timed out/i,
      );
    });
  });
});
