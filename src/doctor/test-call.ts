import { setTimeout as sleep } from 'node:timers/promises';
import type { Inspector } from '../asterisk/inspector.js';
import { Spool } from '../spool/spool.js';
import type { CallreelClient } from '../client/client.js';
import type { Call } from '../client/types.js';
import type { PbxSettings } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { type Verdict, advice, fault, ok, unlessFreePbx, until } from './finding.js';
import { judge, spoolHoldsSecret } from './judge.js';
import { isLoaded, loadRemedy } from './modules.js';
import { newToken, originate } from './probe.js';

const PART_MS = 700;
/** For the last sound to leave Asterisk's buffers. */
const DRAIN_MS = 400;
const STEP_MS = 5000;
const MERGE_MS = 30_000;

class KeysIgnored extends Error {}

/** One call between two Local channels, through the real dialplan and the running `serve`. */
export class TestCall {
  /** Both the recorded leg's id and the caller's number. No real call has it, so erasing by it is safe. */
  readonly #leg = `callreel-doctor-${newToken()}`;
  #id = '';
  #pressed = '';
  #parties: string[] = [];

  constructor(
    private readonly pbx: Inspector,
    private readonly serve: CallreelClient,
    private readonly settings: PbxSettings,
  ) {}

  async run(): Promise<Verdict[]> {
    for (const name of ['app_senddtmf', 'func_frame_trace']) {
      if (!(await isLoaded(this.pbx, name)))
        return [fault(`the test call needs ${name}.so`, loadRemedy(name))];
    }
    try {
      await this.serve.me();
    } catch (error) {
      return [
        fault(`serve refuses us: ${reasonOf(error)}`, 'Give doctor the CALLREEL_ADMIN_TOKEN that serve has.'),
      ];
    }
    const verdict = await this.#place().catch((error: unknown) =>
      fault(
        `the test call failed: ${reasonOf(error)}`,
        error instanceof KeysIgnored
          ? unlessFreePbx('Run "module reload features" in Asterisk, to load features_callreel.conf.')
          : `Read Asterisk's log, and serve's for the call ${this.#id}.`,
      ),
    );
    return this.#id ? [verdict, await this.#erase()] : [verdict];
  }

  async #place(): Promise<Verdict> {
    const { pbx, serve } = this;
    let isOnDisk;
    try {
      await originate(pbx, 'call', this.#leg, { cr_tested: this.#leg, cr_sound: 'first' });
      const peer = await until('the call to be answered', STEP_MS, async () => {
        this.#id ||= (await pbx.get('CALLREEL_ID', this.#leg)) ?? '';
        return (await pbx.get('BRIDGEPEER', this.#leg)) || false;
      });
      this.#parties = [`other-${this.#leg}`, peer.replace(/;1$/, ';2')];
      await this.#play('first', PART_MS);
      await this.#press(this.settings.pauseKeys, 'paused');
      await this.#tellSecret();
      await this.#press(this.settings.resumeKeys, 'recording');
      await this.#play('second', PART_MS);
      await serve.pause(this.#id);
      await this.#tellSecret();
      await serve.resume(this.#id);
      await this.#play('third', PART_MS);
      isOnDisk = await spoolHoldsSecret(new Spool(this.settings.spoolDir), this.#id);
    } finally {
      await pbx.hangUp(this.#leg);
    }

    const { state, durationMs } = await this.#reaches(['ready', 'absent', 'failed'], MERGE_MS);
    if (state !== 'ready') throw new Error(`its recording is ${state}`);
    const mp3 = await (await serve.recording(this.#id)).arrayBuffer();
    return judge(Buffer.from(mp3), durationMs ?? 0, isOnDisk);
  }

  async #press(keys: string, state: string): Promise<void> {
    await this.#set('cr_press', (this.#pressed += keys));
    // serve takes no keys from a Local channel, so this proves the feature hook.
    await this.#reaches([state], STEP_MS).catch((error: unknown) => {
      throw new KeysIgnored(`the keys ${keys} did nothing: ${reasonOf(error)}`);
    });
  }

  async #tellSecret(): Promise<void> {
    await this.#play('secret', PART_MS);
    await this.#play('rest', DRAIN_MS);
  }

  async #play(sound: string, ms: number): Promise<void> {
    await this.#set('cr_sound', sound);
    // A party that lags would otherwise skip the secret, or play it after the resume.
    for (const party of this.#parties)
      await until(
        `${party} to play`,
        STEP_MS,
        async () => (await this.pbx.get('cr_playing', party)) === sound,
      );
    await sleep(ms);
  }

  async #set(Variable: string, Value: string): Promise<void> {
    await this.pbx.ami('Setvar', { Channel: this.#leg, Variable, Value });
  }

  #reaches(states: string[], ms: number): Promise<Call['recording']> {
    return until(`the recording to be ${states[0] ?? ''}`, ms, async () => {
      const { recording } = await this.serve.call(this.#id);
      return states.includes(recording.state) && recording;
    });
  }

  async #erase(): Promise<Verdict> {
    const body = { number: this.#leg };
    try {
      await until('it to be erased', STEP_MS, async () =>
        (await this.serve.erase(body)).erased.includes(this.#id),
      );
      return ok(`the test call ${this.#id} is erased; the audit log keeps its id`);
    } catch (error) {
      return advice(
        `the test call ${this.#id} from "callreel doctor" is still stored: ${reasonOf(error)}`,
        `POST ${JSON.stringify(body)} to /v1/erasures.`,
      );
    }
  }
}
