import type { DateAndTime } from '../data/period.js';

interface Props {
  label: string;
  value: DateAndTime;
  required?: boolean;
  onInput: (value: DateAndTime) => void;
}

/** It is given back exactly what it holds, so that a redraw leaves a half-typed date alone. */
export function DateField({ label, value: [date, time], required, onInput }: Props) {
  return (
    <div class="date-field">
      <label class="field">
        <span>{label}</span>
        <input
          type="date"
          min="1970-01-01"
          max="2999-12-31"
          required={Boolean(required) || time !== ''}
          value={date}
          onInput={(event) => onInput([event.currentTarget.value, time])}
        />
      </label>
      <label class="field">
        <span class="muted">Time (optional)</span>
        <input
          type="time"
          step="any"
          value={time}
          onInput={(event) => onInput([date, event.currentTarget.value])}
        />
      </label>
    </div>
  );
}
