import { setTimeout as sleep } from 'node:timers/promises';
import type { Inspector } from '../asterisk/inspector.js';
import type { Call } from '../calls/call.js';
import type { KeySettings } from '../calls/keys.js';
import type { Erasure } from '../compliance/remover.js';
import { type Verdict, advice, fault, ok, until, why } from './finding.js';
import { judge } from './judge.js';
import { isLoaded, loadRemedy } from './modules.js';
import { newToken } from './probe.js';
import type { Serve } from './serve.js';

const STRETCH_MS = 800;
/** The sound that is playing ends, and leaves Asterisk's buffers. */
const DRAIN_MS = 500;
const STEP_MS = 5000;
const MERGE_MS = 30_000;

/** One call between two Local channels, through the real dialplan and the running `serve`. */
export class TestCall {
  /** Both the recorded leg's id and the caller's number. No real call has it, so erasing by it is safe. */
  readonly #leg = `callreel-doctor-${newToken()}`;
  #id = '';
  #pressed = '';

  constructor(
    private readonly pbx: Inspector,
    private readonly serve: Serve,
    private readonly keys: KeySettings,
  ) {}

  async run(): Promise<Verdict[]> {
    for (const name of ['app_senddtmf', 'func_frame_trace']) {
      if (!(await isLoaded(this.pbx, name)))
        return [fault(`the test call needs ${name}.so`, loadRemedy(name))];
    }
    try {
      await this.serve.json('GET', '/v1/me');
    } catch (error) {
      return [
        fault(`serve refuses us: ${why(error)}`, 'Give doctor the CALLREEL_ADMIN_TOKEN that serve has.'),
      ];
    }
    const verdict = await this.#place().catch((error: unknown) =>
      fault(
        `the test call failed: ${why(error)}`,
        `Read Asterisk's log, and serve's for the call ${this.#id}.`,
      ),
    );
    return this.#id ? [verdict, await this.#erase()] : [verdict];
  }

  async #place(): Promise<Verdict> {
    const { pbx, serve } = this;
    let hook;
    try {
      await pbx.originate('call', this.#leg, { cr_leg: this.#leg, cr_sound: 'first' });
      await until('the call to be answered', STEP_MS, async () => {
        this.#id ||= (await pbx.get('CALLREEL_ID', this.#leg)) ?? '';
        return Boolean(await pbx.get('BRIDGEPEER', this.#leg));
      });
      await sleep(STRETCH_MS);
      await this.#press(this.keys.pauseKeys, 'paused');
      await this.#tellSecret();
      hook = await pbx.get('DYNAMIC_FEATURENAME', this.#leg);
      await this.#press(this.keys.resumeKeys, 'recording');
      await this.#play('second', STRETCH_MS + DRAIN_MS);
      await serve.json('POST', `/v1/calls/${this.#id}/pause`);
      await this.#tellSecret();
      await serve.json('POST', `/v1/calls/${this.#id}/resume`);
      await this.#play('third', STRETCH_MS + DRAIN_MS);
    } finally {
      await pbx.hangUp(this.#leg);
    }

    const { state, durationMs } = await this.#reaches(['ready', 'absent', 'failed'], MERGE_MS);
    if (state !== 'ready') throw new Error(`its recording is ${state}`);
    const mp3 = await (await serve.request('GET', `/v1/calls/${this.#id}/recording.mp3`)).arrayBuffer();
    const verdict = await judge(Buffer.from(mp3), durationMs ?? 0);
    if (verdict.status !== 'ok' || hook?.startsWith('callreel_')) return verdict;
    return fault(
      'the keys worked only through serve: Asterisk has not loaded features_callreel.conf with these keys',
      'Run "module reload features" in Asterisk.',
    );
  }

  async #press(keys: string, state: string): Promise<void> {
    await this.#set('cr_press', (this.#pressed += keys));
    await this.#reaches([state], STEP_MS);
  }

  async #tellSecret(): Promise<void> {
    await this.#play('secret', STRETCH_MS);
    await this.#play('rest', DRAIN_MS);
  }

  async #play(sound: string, ms: number): Promise<void> {
    await this.#set('cr_sound', sound);
    await sleep(ms);
  }

  async #set(Variable: string, Value: string): Promise<void> {
    await this.pbx.ami('Setvar', { Channel: this.#leg, Variable, Value });
  }

  #reaches(states: string[], ms: number): Promise<Call['recording']> {
    return until(`the recording to be ${states[0] ?? ''}`, ms, async () => {
      const { recording } = await this.serve.json<Call>('GET', `/v1/calls/${this.#id}`);
      return states.includes(recording.state) && recording;
    });
  }

  async #erase(): Promise<Verdict> {
    const body = { number: this.#leg };
    try {
      await until('it to be erased', STEP_MS, async () =>
        (await this.serve.json<Erasure>('POST', '/v1/erasures', body)).erased.includes(this.#id),
      );
      return ok(`the test call ${this.#id} is erased; the audit log keeps its id`);
    } catch (error) {
      return advice(
        `the test call ${this.#id} from "callreel doctor" is still stored: ${why(error)}`,
        `POST ${JSON.stringify(body)} to /v1/erasures.`,
      );
    }
  }
}
