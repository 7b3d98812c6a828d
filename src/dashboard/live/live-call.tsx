import { clock, partyOf } from '../data/format.js';
import { useNow } from '../data/hooks.js';
import { confirmedAt, type Live } from '../data/live.js';
import { useCan, useMe } from '../data/me.js';
import { link } from '../data/route.js';
import type { Call } from '../data/types.js';
import { DirectionMark, isExcluded, lastSeen, LockBadge, shownState } from '../parts/badges.js';
import { Icon } from '../parts/icon.js';
import { Notice } from '../parts/layout.js';
import { MissedNotice } from '../parts/missed.js';
import { resumes, useCommands } from './commands.js';

interface Props {
  call: Call;
  live: Live;
  warnAfterSeconds?: number;
}

/**
 * No button ever changes its meaning or goes away under a tap on Pause. Whatever pauses is on the right of the card, and
 * whatever resumes is on the left. Cards move only by rows and whole columns, so no Resume can get to where a Pause was.
 */
export function LiveCall({ call: listed, live, warnAfterSeconds }: Props) {
  const now = useNow();
  const { longPauseMs } = useMe();
  const canControl = useCan('control');
  const { call, command, isPending, failure, isInDoubt, othersPause, dismiss, send } = useCommands(
    listed,
    live,
  );

  const { state, pauses } = call.recording;
  const pause = pauses.at(-1);
  const stateMs = now - Date.parse(pause?.endedAt ?? pause?.startedAt ?? call.startedAt);
  const isLongPause = stateMs >= (warnAfterSeconds ? warnAfterSeconds * 1000 : longPauseMs);
  const { title, detail } = partyOf(call);
  const endpoint = call.attempts.findLast(({ outcome }) => outcome === 'answered')?.endpoint;
  const heard = live.data?.items.includes(listed) ? live.data : undefined;
  const isStale = !heard || Boolean(live.trouble) || isInDoubt;

  function shown(): [look: string, text: string] {
    if (isPending) return ['unknown', resumes(command) ? 'Resuming…' : 'Pausing…'];
    return isStale ? lastSeen(call) : shownState(call);
  }
  const [look, text] = shown();
  // A pause may be asked for before there is anything to record.
  const canPause = state !== 'stopped' && state !== 'absent' && !isExcluded(call);
  const hasButtons = canControl && canPause;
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
        {isStale && heard && !isPending && (
          <span role="timer">{clock(Date.now() - confirmedAt(heard))} ago</span>
        )}
      </div>
      {hasButtons && (
        <div class="commands">
          {state === 'paused' && (
            <button key="resume" class="resumes" aria-disabled={isPending} onClick={() => send('resume')}>
              <Icon name="play" /> Resume
            </button>
          )}
          <button key="pause" class="pauses" onClick={() => send('pause')}>
            <Icon name="pause" /> Pause
          </button>
        </div>
      )}
      {/* It is always there, so that a pause moves no other card's button from under the pointer. */}
      <footer>
        {isLocked && <LockBadge text="Locked" />}
        {hasButtons && (
          <button
            class="plain pauses"
            title="A pause that the keypad cannot end"
            onClick={() => send('lock')}
          >
            <Icon name="lock" /> Pause and lock
          </button>
        )}
        {!canControl && canPause && <small>Pausing needs the control scope</small>}
        {isExcluded(call) && <small>A rule or a setting says not to record it</small>}
      </footer>
      <MissedNotice call={call} />
      {hasButtons && look === 'paused' && othersPause === pause?.startedAt && (
        <>
          <Notice tone="info" title="Somebody else has paused this call.">
            They may be taking a payment.
          </Notice>
          <button class="resumes" onClick={() => send('force')}>
            Resume anyway
          </button>
        </>
      )}
      {failure && (
        <Notice
          tone="bad"
          title={
            resumes(command)
              ? 'Resuming was not confirmed.'
              : 'The pause is NOT confirmed. Take no card details.'
          }
          action={<button onClick={dismiss}>Dismiss</button>}
        >
          {failure} {!isStale && `The PBX now says: ${text}.`}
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
