import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { exactClock, length, parseClock } from '../data/format.js';
import type { Call, CallProps, TimeRange } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Form } from '../parts/form.js';
import { Icon } from '../parts/icon.js';
import { api } from '../data/api.js';

const FIRST_LENGTH_MS = 5000;

interface Selecting {
  selection?: TimeRange;
  onSelect: (range?: TimeRange) => void;
}

/** For those who cannot drag: it selects from the playhead. */
export function RedactButton({ call, atMs, selection, onSelect }: Selecting & { call: Call; atMs: number }) {
  const toMs = Math.min(call.recording.durationMs ?? 0, Math.round(atMs) + FIRST_LENGTH_MS);
  const first = { fromMs: Math.max(0, toMs - FIRST_LENGTH_MS), toMs };
  return (
    <button
      aria-expanded={Boolean(selection)}
      title="Or drag across the waveform"
      onClick={() => onSelect(selection ? undefined : first)}
    >
      <Icon name="redact" /> Redact
    </button>
  );
}

function TimeField(props: { label: string; ms: number; problem: string; onInput: (ms: number) => void }) {
  const input = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState('');
  // What was typed stays as it is, until a drag gives another time.
  const text = Object.is(parseClock(typed), props.ms) ? typed : exactClock(props.ms);
  const problem = isNaN(props.ms) ? 'Give seconds, or a time such as 1:05.250.' : props.problem;
  useLayoutEffect(() => input.current?.setCustomValidity(problem), [problem]);
  return (
    <label class="field">
      {props.label}
      <input
        ref={input}
        value={text}
        aria-invalid={Boolean(problem)}
        onInput={({ currentTarget: { value } }) => {
          setTyped(value);
          props.onInput(parseClock(value));
        }}
      />
    </label>
  );
}

interface Props extends CallProps, Required<Selecting> {
  onHear: (fromMs: number, toMs: number) => void;
}

export function Redact({ call, onChange, selection, onSelect, onHear }: Props) {
  const { fromMs, toMs } = selection;
  const durationMs = call.recording.durationMs ?? 0;
  const [reason, setReason] = useState<string>();
  const isInOrder = fromMs < toMs;

  async function redact() {
    onChange(await api().redact(call.id, { fromMs, toMs, reason: reason ?? '' }));
    onSelect();
  }

  return (
    <>
      <Form class="panel redact" label="Redact" onSubmit={(valueOf) => setReason(valueOf('reason'))}>
        <p class="muted">
          Drag across the waveform, or type the times. Both voices are silenced
          {isInOrder && ` for ${length(toMs - fromMs)}`}.
        </p>
        <TimeField
          label="From"
          ms={fromMs}
          problem={fromMs >= toMs ? 'It must begin before it ends.' : ''}
          onInput={(ms) => onSelect({ fromMs: ms, toMs })}
        />
        <TimeField
          label="To"
          ms={toMs}
          problem={toMs > durationMs ? `The recording ends at ${exactClock(durationMs)}.` : ''}
          onInput={(ms) => onSelect({ fromMs, toMs: ms })}
        />
        <label class="field wide">
          Reason
          <input
            name="reason"
            required
            pattern=".*\S.*"
            maxLength={500}
            placeholder="Why, but not what was said"
          />
        </label>
        <div class="row end">
          <button type="button" disabled={!isInOrder} onClick={() => onHear(fromMs, toMs)}>
            <Icon name="play" /> Hear it
          </button>
          <button class="danger">Redact…</button>
        </div>
      </Form>
      {reason && (
        <Confirm
          title="Redact this time range?"
          verb="Redact for good"
          work={redact}
          onClose={() => setReason(undefined)}
        >
          The audio from <b>{exactClock(fromMs)}</b> to <b>{exactClock(toMs)}</b> is removed from the stored
          recording. This cannot be undone, and does not reach copies that were downloaded.
        </Confirm>
      )}
    </>
  );
}
