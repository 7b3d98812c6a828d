import type { CallControl, CallTags } from '../../calls/control.js';
import { type Direction, type RecordingState, TAG } from '../../calls/model/record.js';
import { timelineOf } from '../../calls/pause/timeline.js';
import type { AgiSession } from './session.js';
import type { Spool } from '../../spool/spool.js';
import type { Log } from '../../lib/log.js';

export interface AgiDeps {
  spool: Pick<Spool, 'has' | 'read'>;
  control: CallTags & Pick<CallControl, 'isOutdated'>;
  log: Log;
}

/** What CALLREEL_RESULT says. Dialplans match on these, so none is ever renamed. */
export type AgiResult =
  | 'ok'
  | 'unknown_verb'
  | 'not_recorded'
  | 'unconfirmed'
  | 'refused'
  | 'bad_tag'
  | 'announcement_failed'
  | 'dialplan_outdated';

const MAX_ANNOUNCEMENT_MS = 600_000;

/** One AGI request. It changes a recording only through the dialplan's own routines, and so by the same steps. */
export class AgiRequest {
  constructor(
    private readonly agi: AgiSession,
    private readonly header: Map<string, string>,
    private readonly deps: AgiDeps,
  ) {}

  get verb(): string {
    return /[\w-]{1,32}/.exec(this.header.get('network_script') ?? '')?.[0].toLowerCase() ?? '';
  }

  async run(): Promise<AgiResult> {
    // Asterisk takes our death for a success, so the last verb's result must not stand meanwhile.
    await this.agi.set('CALLREEL_RESULT', '');
    const result = await this.#dispatch();
    await this.agi.set('CALLREEL_RESULT', result);
    return result;
  }

  #dispatch(): Promise<AgiResult> | AgiResult {
    const { verb } = this;
    const args = [...this.header].flatMap(([name, value]) => (name.startsWith('arg_') ? value.trim() : []));
    if (verb === 'inbound' || verb === 'outbound') return this.#begin(verb);
    if (verb === 'pause') return this.#change('paused', args[0]);
    if (verb === 'resume') return this.#change('recording', args[0]);
    if (verb === 'stop') return this.#change('stopped', args[0]);
    if (verb === 'tag') return this.#tag(args);
    return verb === 'status' ? this.#status() : 'unknown_verb';
  }

  async #begin(direction: Direction): Promise<AgiResult> {
    const { agi } = this;
    // A call that comes by again, as after a transfer, has had its rule.
    for (const name of ['CALLREEL_RULE', 'CALLREEL_ANNOUNCE']) await agi.set(name, '');
    const ran = await agi.command(['GOSUB', `callreel-${direction}`, 's', '1'], MAX_ANNOUNCEMENT_MS);
    if (ran.result !== 0) return 'dialplan_outdated';
    const result = await this.#status();
    if (this.deps.control.isOutdated()) return 'dialplan_outdated';
    // An outbound call's announcement is for whoever answers.
    if (direction === 'outbound' || !(await agi.get('CALLREEL_ANNOUNCE'))) return result;
    return (await agi.get('PLAYBACKSTATUS')) === 'SUCCESS' ? result : 'announcement_failed';
  }

  async #change(wanted: RecordingState, actor = ''): Promise<AgiResult> {
    // It becomes a Gosub argument, where other characters have meanings.
    const name = (actor || (this.header.get('context') ?? '')).replace(/[^\w.@-]/g, '_').slice(0, 64);
    const ran = await this.agi.command(['GOSUB', 'callreel-agi', 'change', '1', `${wanted},${name}`]);
    if (ran.result !== 0 || this.deps.control.isOutdated()) return 'dialplan_outdated';
    const state = await this.agi.get('CALLREEL_STATE');
    if (state === 'unconfirmed') return 'unconfirmed';
    if (state === '' || !(await this.agi.get('CALLREEL_ID'))) return 'not_recorded';
    return state === wanted || (wanted === 'paused' && state === 'stopped') ? 'ok' : 'refused';
  }

  async #tag(tags: string[]): Promise<AgiResult> {
    const id = await this.agi.get('CALLREEL_ID');
    if (!this.deps.spool.has(id)) return 'not_recorded';
    const areTags = tags.length > 0 && tags.every((tag) => TAG.test(tag));
    return areTags && this.deps.control.tag(id, tags) ? 'ok' : 'bad_tag';
  }

  async #status(): Promise<AgiResult> {
    const { spool } = this.deps;
    const id = await this.agi.get('CALLREEL_ID');
    const state = spool.has(id) ? timelineOf(spool.read(id)).status.state : '';
    await this.agi.set('CALLREEL_STATE', state);
    return state ? 'ok' : 'not_recorded';
  }
}
