import { useState } from 'preact/hooks';
import { api, explain } from '../data/api.js';
import { clock, partyOf } from '../data/format.js';
import { useNow } from '../data/hooks.js';
import { useCan, useMe } from '../data/me.js';
import { link } from '../data/route.js';
import type { Call } from '../data/types.js';
import { DirectionMark, isExcluded, LockBadge, shownState } from '../parts/badges.js';
import { Icon } from '../parts/icon.js';
import { Notice } from '../parts/layout.js';
import { MissedNotice } from '../parts/missed.js';

const COMMAND_DEADLINE_MS = 8000;

const NOT_PAUSED = 'The pause is NOT confirmed. Take no card details.';
const NOT_RESUMED = 'Resuming was not confirmed.';
const COMMANDS = {
  pause: { label: 'Pause', doing: 'Pausing…', failed: NOT_PAUSED },
  lock: { label: 'Pause and lock', doing: 'Pausing…', failed: NOT_PAUSED },
  resume: { label: 'Resume', doing: 'Resuming…', failed: NOT_RESUMED },
  force: { label: 'Resume', doing: 'Resuming…', failed: NOT_RESUMED },
};
type Command = keyof typeof COMMANDS;

interface Props {
  call: Call;
  /** Changes are not reaching the page. */
  isStale: boolean;
  warnAfterSeconds?: number;
  onChange: (call: Call) => void;
}

export function LiveCall({ call, isStale, warnAfterSeconds, onChange }: Props) {
  const now = useNow();
  const { longPauseMs } = useMe();
  const canControl = useCan('control');
  // With no failure it is under way. Until it is confirmed or dismissed, it hides what the feed says.
  const [sent, setSent] = useState<{ command: Command; failure?: string }>();
  /** The start of the pause that a resume has left in place, since it is somebody else's too. */
  const [othersPause, setOthersPause] = useState<string>();

  async function send(command: Command) {
    if (sent && !sent.failure) return;
    setSent({ command });
    try {
      const client = api(AbortSignal.timeout(COMMAND_DEADLINE_MS));
      const resumes = command === 'resume' || command === 'force';
      const answer = await (resumes
        ? client.resume(call.id, command === 'force' ? { force: true } : {})
        : client.pause(call.id, command === 'lock' ? { lock: true } : {}));
      onChange(answer);
      setOthersPause(
        resumes ? answer.recording.pauses.find(({ endedAt }) => !endedAt)?.startedAt : undefined,
      );
      setSent(undefined);
    } catch (error) {
      setSent({ command, failure: explain(error) });
    }
  }

  const { state, pauses } = call.recording;
  const pause = pauses.at(-1);
  const stateMs = now - Date.parse(pause?.endedAt ?? pause?.startedAt ?? call.startedAt);
  const isLongPause =
    state === 'paused' && stateMs >= (warnAfterSeconds ? warnAfterSeconds * 1000 : longPauseMs);
  const next = sent?.command ?? (state === 'paused' ? 'resume' : 'pause');
  const { title, detail } = partyOf(call);
  const endpoint = call.attempts.findLast(({ outcome }) => outcome === 'answered')?.endpoint;

  function shown(): [look: string, text: string] {
    if (sent) return sent.failure ? ['unconfirmed', 'Not confirmed'] : ['unknown', COMMANDS[next].doing];
    return isStale ? ['unknown', `Last seen ${shownState(call)[1].toLowerCase()}`] : shownState(call);
  }
  const [look, text] = shown();
  // A pause may be asked for before there is anything to record.
  const canPause = state !== 'stopped' && state !== 'absent' && !isExcluded(call);
  const isLocked = look === 'paused' && pause?.locked;

  return (
    <article class={`live-call is-${look}`} aria-label={title}>
      <header>
        <DirectionMark call={call} />
        <a class="caption" href={link(`calls/${call.id}`)}>
          <strong>{title}</strong>
          <small>{detail}</small>
        </a>
        <div class="caption age">
          <span>{clock(now - Date.parse(call.startedAt))}</span>
          <small>{endpoint ?? (call.answeredAt ? 'answered' : 'ringing')}</small>
        </div>
      </header>
      <div class="state">
        <strong role="status">{text}</strong>
        {(look === 'recording' || look === 'paused') && <span role="timer">{clock(stateMs)}</span>}
        {canControl && canPause && (
          <button aria-disabled={sent && !sent.failure} onClick={() => void send(next)}>
            <Icon name={next === 'resume' || next === 'force' ? 'play' : next} /> {COMMANDS[next].label}
          </button>
        )}
      </div>
      {/* It is always there, so that a pause moves no other card's button from under the pointer. */}
      <footer>
        {isLocked ? (
          <>
            <LockBadge text="Locked" /> <small>The keypad cannot resume it</small>
          </>
        ) : (
          canControl &&
          !sent &&
          canPause &&
          state !== 'paused' && (
            <button
              class="plain"
              title="A pause that the keypad cannot end"
              onClick={() => void send('lock')}
            >
              <Icon name="lock" /> {COMMANDS.lock.label}
            </button>
          )
        )}
        {!canControl && canPause && !isLocked && <small>Pausing needs the control scope</small>}
        {isExcluded(call) && <small>A rule or a setting says not to record it</small>}
      </footer>
      <MissedNotice call={call} />
      {look === 'paused' && othersPause === pause?.startedAt && (
        <Notice
          tone="info"
          title="Somebody else has paused this call."
          action={<button onClick={() => void send('force')}>Resume anyway</button>}
        >
          They may be taking a payment.
        </Notice>
      )}
      {sent?.failure && (
        <Notice
          tone="bad"
          title={COMMANDS[next].failed}
          action={<button onClick={() => setSent(undefined)}>Dismiss</button>}
        >
          {sent.failure}
        </Notice>
      )}
      {isLongPause && look === 'paused' && (
        <Notice tone="warn" title="Long pause.">
          Paused by {pause?.actor}, and nothing is being recorded.
        </Notice>
      )}
    </article>
  );
}
