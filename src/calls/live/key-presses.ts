import { type Channel, isLocal } from '../model/channels.js';
import { type Step, isRequested } from '../model/record.js';
import { REASONS } from '../pause/covers.js';
import { type KeyCommand, KeyMatcher, type KeySettings } from '../pause/key-codes.js';
import { TIMINGS } from '../pause/timings.js';
import { ownersOf } from '../pause/transitions.js';
import { beep } from './beep.js';
import type { CallSession, Deps, LiveCalls } from './live-calls.js';
import type { Parties } from './parties.js';
import type { Topology } from './topology.js';

export interface KeyPress {
  channel: Channel;
  /** When the key was released. */
  at: number;
  durationMs: number;
}

/** Acts on the pause and resume codes whether or not a feature hook does too: it is lost in some transfers, and late for SIP INFO. */
export class KeyPresses {
  readonly #matcher: KeyMatcher;
  /** The agents whose hook has been told to pass the resume code on, and the key that last prolonged that. */
  readonly #inRun = new Map<string, { channels: Channel[]; press: KeyPress }>();

  constructor(
    private readonly deps: Deps,
    private readonly model: { calls: LiveCalls; parties: Parties; topology: Topology },
    private readonly settings: KeySettings,
  ) {
    this.#matcher = new KeyMatcher(settings);
  }

  forget(channel: Channel): void {
    this.#matcher.forget(channel.id);
  }

  press(key: string, press: KeyPress): void {
    const { calls, parties } = this.model;
    const { channel, at, durationMs } = press;
    const faced = parties.facedBy(channel);
    if (faced.length === 0) return;
    const { command, isInRun, beginsCode, falseResumeAt } = this.#matcher.press(
      channel.id,
      key,
      at,
      durationMs,
      lastHookedAt(faced, channel),
    );
    const controlled = parties.controlledBy(channel);
    const isPaused = (sessions: CallSession[]) =>
      sessions.some(({ call }) => call.status.target !== 'recording');
    const withKeys = (act: (sessions: CallSession[]) => void) => {
      if (controlled.length > 0) {
        act(controlled);
        return;
      }
      // A third party, or someone in a conference, has the keys only if callreel-keys has given them.
      const asking = this.deps.pbx.hasKeys(channel.id).then((hasKeys) => hasKeys && act(faced));
      calls.watch(faced[0], 'act on the keys', asking);
    };

    if (beginsCode) calls.watch(faced[0], 'read the time between keys', this.#learnTimeout(channel));
    // The hook must know by the time that the code's last key is released.
    const mayPrecedeResume = beginsCode || this.settings.resumeKeys.length === 1;
    if (isInRun && mayPrecedeResume && isPaused(controlled)) this.#shieldRun(press, beginsCode);
    else if (beginsCode) this.#endRun(channel);
    else if (command && this.#inRun.has(channel.id)) this.#shieldRun(press, false);
    if (falseResumeAt) withKeys((sessions) => this.#undoResume(sessions, { ...press, at: falseResumeAt }));
    if (!command) return;

    this.deps.log.debug({ callId: faced[0]?.call.id, channel: channel.name }, `${command} code pressed`);
    withKeys((sessions) => {
      const wasPaused = sessions.some(
        ({ call }) => call.steps().findLast((step) => step.at < at)?.state === 'paused',
      );
      if (isInRun && (command === 'resume' || (command === 'toggle' && wasPaused)))
        this.#undoResume(sessions, press);
      else this.#act(sessions, command, press);
    });
  }

  async #learnTimeout({ id }: Channel): Promise<void> {
    this.#matcher.digitTimeoutMs = (await this.deps.pbx.digitTimeoutMs(id)) || TIMINGS.betweenKeysOfCode;
  }

  #act(sessions: CallSession[], command: KeyCommand, press: KeyPress): void {
    const { calls, parties } = this.model;
    // A pause of one call covers the others. A resume ends the pause of each.
    const paused = sessions.filter(({ call }) => call.readStatus().requested === 'paused');
    const targets = command === 'pause' || paused.length === 0 ? sessions.slice(0, 1) : paused;
    for (const [index, session] of targets.entries()) {
      calls.inBackground(session, 'act on the keys', async () => {
        const sounder = await actOnPress(session, command, press, this.deps);
        if (index > 0 || !sounder) return;
        if (sounder === 'app') await beep(this.deps.pbx, session, press.channel);
        // The hook's beeps reach the agent as hold music, which a bridge of three does not pass on.
        else if (parties.isThreeWay(press.channel)) await beep(this.deps.pbx, session, press.channel, 'own');
      });
    }
  }

  /** The hook sees only the code, and we see the digits before it. */
  #shieldRun(press: KeyPress, beginsCode: boolean): void {
    const { calls, topology } = this.model;
    const { channel, durationMs } = press;
    const known = this.#inRun.get(channel.id);
    // The hook may be on a Local channel in front of the agent.
    const channels = known?.channels ?? [
      channel,
      ...topology.bridgedWith(channel.name).filter(({ name }) => isLocal(name)),
    ];
    this.#inRun.set(channel.id, { channels, press });
    if (!known) this.#tellHooks(channels, true);
    const lastsMs =
      durationMs + Math.max(TIMINGS.betweenDigitsOfRun, beginsCode ? this.#matcher.digitTimeoutMs : 0);
    const ending = this.deps.sleep(lastsMs).then(() => {
      if (this.#inRun.get(channel.id)?.press === press) this.#endRun(channel);
    });
    calls.watch(undefined, 'end a run of digits', ending);
  }

  #endRun({ id }: Channel): void {
    this.#tellHooks(this.#inRun.get(id)?.channels ?? [], false);
    this.#inRun.delete(id);
  }

  #tellHooks(channels: Channel[], isInRun: boolean): void {
    for (const channel of channels)
      this.model.calls.watch(
        undefined,
        'tell the hook of a run of digits',
        this.deps.pbx.setInRun(channel, isInRun),
      );
  }

  /** If the resume code that was released at this time has ended a pause, the pause goes on as if it had not. */
  #undoResume(sessions: CallSession[], { channel, at, durationMs }: KeyPress): void {
    for (const session of sessions) {
      const { call, recorder } = session;
      this.model.calls.inBackground(session, 'undo a resume', async () => {
        const latest = at + durationMs + TIMINGS.latestHookAfterReplay;
        await this.deps.sleep(latest - Date.now());
        const steps = call.steps();
        const first = steps.findIndex(
          (step) =>
            step.at >= at && step.at <= latest && step.source === 'dtmf' && step.state === 'recording',
        );
        const restores = ownersOf(steps[first - 1]);
        if (restores.length === 0) return;
        const later = steps.slice(first).filter(isRequested);
        const overtaker = later.find(({ source, state }) => source !== 'dtmf' || state !== 'recording');
        const cause = { at, source: 'dtmf', actor: channel.name } as const;
        if (overtaker) call.cover(REASONS.late, [{ ...cause, from: at, to: overtaker.at }]);
        else
          await recorder
            .pauseOrStop('paused', { ...cause, restores })
            .then(() => beep(this.deps.pbx, session, channel));
      });
    }
  }
}

/** The hook may be on a Local channel in front of the agent. */
function lastHookedAt(sessions: CallSession[], { name }: Channel): number {
  const isHooked = ({ source, actor }: Step) => source === 'dtmf' && (actor === name || isLocal(actor));
  return Math.max(...sessions.flatMap(({ call }) => call.steps().findLast(isHooked)?.at ?? []));
}

/** Resolves with whose job it is to sound the tone, if there is to be one. */
export async function actOnPress(
  { call, recorder }: CallSession,
  command: KeyCommand,
  { channel, at, durationMs }: KeyPress,
  { sleep }: Pick<Deps, 'sleep'>,
): Promise<'app' | 'hook' | undefined> {
  const stepsSince = () => call.steps().filter((step) => step.at >= at && isRequested(step));
  // Under a lock any press leaves the call paused, as in the dialplan.
  const resumes = () => command === 'resume' || (command === 'toggle' && isResumable());
  const isResumable = () => call.readStatus().requested === 'paused' && !call.status.isLocked;
  // Another's pause does not stand in for the agent's own, which must outlast it.
  const isSuperseded = () =>
    call.hasEnded ||
    stepsSince().some(
      (step) =>
        command !== 'pause' || step.source === 'dtmf' || (step.state === 'recording' && !step.isRelease),
    );
  const cause = { at, source: 'dtmf', actor: channel.name, isSuperseded } as const;

  if (resumes())
    await sleep(at + Math.min(durationMs + TIMINGS.hookAfterReplay, TIMINGS.longestHeadStart) - Date.now());
  const [overtaker] = stepsSince();
  if (overtaker && (command === 'pause' || (command === 'toggle' && overtaker.state !== 'recording'))) {
    // The pause counts from the key's release, however late its step was taken.
    // A step that is still being written has only its file's time, which may be too early.
    const to = overtaker.unreadable ? Date.now() : overtaker.at;
    call.cover(REASONS.late, [{ from: at, to, source: 'dtmf', actor: channel.name }]);
  }
  if (isSuperseded()) await recorder.reconcile();
  else if (!resumes()) await recorder.pauseOrStop('paused', cause);
  else if (Date.now() - at > TIMINGS.staleResume) return undefined;
  else if (call.readStatus().requested !== 'stopped') await recorder.resume(cause);

  await sleep(at + Math.min(durationMs, TIMINGS.longestReplay) + TIMINGS.latestHookAfterReplay - Date.now());
  if (call.hasEnded) return undefined;
  // A hook that ran on another channel than the recorded leg has played no tone.
  const isUnsounded = (step: Step) =>
    step.writer === 'app' ? step.at === at : step.writer === 'peer' && step.source === 'dtmf';
  if (stepsSince().every(isUnsounded)) return 'app';
  return stepsSince().every(({ source }) => source === 'dtmf') ? 'hook' : undefined;
}
