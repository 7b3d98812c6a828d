import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, hiss, tone, toneMs, toneSpans, type Source } from '../lab/audio.js';
import { Pbx } from '../lab/pbx.js';
import { Phone, type Call, type PhoneOptions } from '../lab/phone.js';
import { sleep, until } from '../lab/wait.js';

const FIRST_FETCH_MS = 600_000;

describe('the judges', () => {
  function mix(...parts: [source: Source, fromMs: number, toMs: number][]): Int16Array {
    const samples = hiss().read(0, 2000 * 8);
    for (const [source, fromMs, toMs] of parts) {
      source.read(0, (toMs - fromMs) * 8).forEach((value, i) => (samples[fromMs * 8 + i] += value));
    }
    return samples;
  }

  test('find a 20 ms burst between louder neighbours, and nothing that is not there', () => {
    const samples = mix(
      [tone(500), 0, 1000],
      [tone(700, { amplitude: 2000 }), 400, 420],
      [tone(900), 205, 1500],
    );

    expect(toneSpans(samples, 500)).toEqual([{ fromMs: 0, toMs: 1000 }]);
    expect(toneSpans(samples, 700)).toEqual([{ fromMs: 400, toMs: 420 }]);
    expect([300, 1100, 1400, 1900].map((hz) => toneMs(samples, hz))).toEqual([0, 0, 0, 0]);
  });

  test('count beeps over a voice', () => {
    const beep = tone(1400);
    const samples = mix([tone(1100), 0, 2000], [beep, 203, 273], [beep, 900, 970], [beep, 1040, 1110]);

    expect(beepGroups(samples)).toEqual([1, 2]);
  });
});

describe.each(labVersions)('the lab on Asterisk %i', (version) => {
  const keyModes = ['rfc4733', 'info', 'inband'] as const;
  const codecs = ['ulaw', 'alaw', 'g722'] as const;
  const cast: Record<string, PhoneOptions> = {
    caller: { voice: tone(500) },
    busy: {},
    ...Object.fromEntries(codecs.map((codec) => [codec, { codec, voice: tone(900) }])),
    ...Object.fromEntries(keyModes.map((dtmf) => [dtmf, { dtmf }])),
    blindAgent: {},
    blindTarget: { voice: tone(1100) },
    attendedAgent: {},
    attendedTarget: { voice: tone(1900) },
  };
  const phones: Record<string, Phone> = {};
  let pbx: Pbx;
  let bootComplaints: string[];

  beforeAll(async () => {
    for (const [name, options] of Object.entries(cast)) phones[name] = await Phone.create(name, options);
    pbx = await Pbx.create({ version });
    await pbx.start({
      files: { 'extensions.conf': '[lab]\nexten => _[a-z].,1,Dial(PJSIP/${EXTEN})' },
      endpoints: Object.values(phones).map((phone) => ({ name: phone.name, context: 'lab', phone })),
    });
    bootComplaints = pbx.complaints();
  }, FIRST_FETCH_MS);

  afterAll(async () => {
    await Promise.all(Object.values(phones).map((phone) => phone.close()));
    await pbx?.stop();
  });

  async function connect(from: string, to: string): Promise<[Call, Call]> {
    const near = phones[from].dial(pbx, to);
    const far = await phones[to].incoming();
    await Promise.all([far.answer(), near.answered]);
    return [near, far];
  }

  const hears = (call: Call, hz: number) => until(`${hz} Hz`, () => toneMs(call.heard(), hz) >= 500);

  test('takes many console commands at once', async () => {
    const answers = await Promise.all(Array.from({ length: 40 }, () => pbx.cli('core show version')));
    expect(answers.filter((answer) => !answer.startsWith('Asterisk'))).toEqual([]);
  });

  test.concurrent('boots without a warning', async () => {
    expect(bootComplaints).toEqual([]);
  });

  test.concurrent.each(codecs)('a %s phone and its caller hear each other, not themselves', async (codec) => {
    const [near, far] = await connect('caller', codec);
    await Promise.all([hears(near, 900), hears(far, 500)]);
    await near.hangup();

    expect(await far.ended).toEqual({ by: 'remote' });
    expect([toneMs(near.heard(), 500), toneMs(far.heard(), 900)]).toEqual([0, 0]);
  });

  test.concurrent.each(keyModes)('keys pressed as %s arrive once each', async (mode) => {
    const [near, far] = await connect('caller', mode);
    await sleep(200);
    await far.press('#11*');
    await until('four keys', () => near.keysHeard.length >= 4);

    expect(near.keysHeard).toBe('#11*');
  });

  test.concurrent('a name reaches the callee as sent, and a refusal reaches the caller', async () => {
    const callerName = "O'Neil, Zoë <${EXTEN}>";
    const near = phones.caller.dial(pbx, 'busy', { callerName });
    const far = await phones.busy.incoming();
    far.reject(486);

    expect(far.callerName).toBe(callerName);
    await expect(near.answered).rejects.toMatchObject({ code: 486 });
  });

  test.concurrent('a blind transfer joins the caller to the target', async () => {
    const [caller, agent] = await connect('caller', 'blindAgent');
    await sleep(200);
    const transfer = agent.blindTransfer('blindTarget');
    const target = await phones.blindTarget.incoming();
    await target.answer();

    expect(await transfer).toBe(200);
    await Promise.all([hears(caller, 1100), hears(target, 500), agent.ended]);
  });

  test.concurrent('an attended transfer plays hold music, then joins the caller to the target', async () => {
    const [caller, agent] = await connect('caller', 'attendedAgent');
    await sleep(200);
    await agent.hold();
    const [consultation, target] = await connect('attendedAgent', 'attendedTarget');
    await hears(caller, 300);

    expect(await agent.attendedTransfer(consultation)).toBe(200);
    await Promise.all([hears(caller, 1900), hears(target, 500), agent.ended, consultation.ended]);
  });
});
