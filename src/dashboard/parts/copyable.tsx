import { useRef, useState } from 'preact/hooks';

/** Key it by its value. */
export function Copyable({ label, value, note }: { label: string; value: string; note?: string }) {
  const field = useRef<HTMLInputElement>(null);
  const [outcome, setOutcome] = useState('');

  async function copy() {
    field.current?.select();
    try {
      await navigator.clipboard.writeText(value);
      setOutcome('Copied.');
    } catch {
      // A page on plain HTTP has no clipboard.
      setOutcome('It is selected: copy it from the field.');
    }
  }

  return (
    <>
      <div class="inline">
        <input ref={field} readOnly aria-label={label} value={value} />
        <button onClick={() => void copy()}>Copy</button>
      </div>
      <small role="status">
        {note} {outcome}
      </small>
    </>
  );
}
