import { useState } from 'preact/hooks';
import { explain, request } from '../data/api.js';
import { clock, partyOf } from '../data/format.js';
import { useNow } from '../data/hooks.js';
import { link } from '../data/route.js';
import type { Call } from '../data/types.js';
import { DirectionMark, RECORDING_STATES } from '../parts/badges.js';
import { Icon } from '../parts/icon.js';
import { Notice } from '../parts/layout.js';

export const LONG_PAUSE_SECONDS = 120;
const COMMAND_DEADLINE_MS = 8000;

const COMMANDS = {
  pause: { label: 'Pause', doing: 'Pausing…', failed: 'The pause is NOT confirmed. Take no card details.' },
  resume: { label: 'Resume', doing: 'Resuming…', failed: 'Resuming was not confirmed.' },
};
type Command = keyof typeof COMMANDS;

interface Props {
  call: Call;
  /** Changes are not reaching the page. */
  isStale: boolean;
  warnAfterSeconds?: number;
  onChange: (call: Call) => void;
}

export function LiveCall({ call, isStale, warnAfterSeconds = LONG_PAUSE_SECONDS, onChange }: Props) {
  const now = useNow();
  // With no failure it is under way. Until it is confirmed or dismissed, it hides what the feed says.
  const [sent, setSent] = useState<{ command: Command; failure?: string }>();

  async function send(command: Command) {
    if (sent && !sent.failure) return;
    setSent({ command });
    try {
      const signal = AbortSignal.timeout(COMMAND_DEADLINE_MS);
      const response = await request(`calls/${call.id}/${command}`, { method: 'POST', signal });
      onChange((await response.json()) as Call);
      setSent(undefined);
    } catch (error) {
      setSent({ command, failure: explain(error) });
    }
  }

  const { state, pauses } = call.recording;
  const pause = pauses.at(-1);
  const stateMs = now - Date.parse(pause?.endedAt ?? pause?.startedAt ?? call.startedAt);
  const isLongPause = state === 'paused' && stateMs >= warnAfterSeconds * 1000;
  const next = sent?.command ?? (state === 'paused' ? 'resume' : 'pause');
  const { title, detail } = partyOf(call);
  const endpoint = call.attempts.findLast(({ outcome }) => outcome === 'answered')?.endpoint;

  function shown(): [look: string, text: string] {
    if (sent) return sent.failure ? ['unconfirmed', 'Not confirmed'] : ['unknown', COMMANDS[next].doing];
    if (isStale) return ['unknown', `Last seen ${state}`];
    return [state, RECORDING_STATES[state]];
  }
  const [look, text] = shown();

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
        {state !== 'stopped' && (
          <button aria-disabled={sent && !sent.failure} onClick={() => void send(next)}>
            <Icon name={next === 'pause' ? 'pause' : 'play'} /> {COMMANDS[next].label}
          </button>
        )}
      </div>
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
