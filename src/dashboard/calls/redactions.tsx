import { exactClock, moment } from '../data/format.js';
import type { Call } from '../data/types.js';
import { Icon } from '../parts/icon.js';

export function Redactions({ redactions }: Pick<Call['recording'], 'redactions'>) {
  if (redactions.length === 0) return null;
  return (
    <ol class="marks" aria-label="Redactions">
      {redactions.map(({ fromMs, toMs, reason, actor, at }, index) => (
        <li key={index}>
          <span class="flag bad">
            <Icon name="redact" />
          </span>
          <div class="caption">
            <strong>
              Redacted from {exactClock(fromMs)} to {exactClock(toMs)} by {actor}
            </strong>
            <small>
              {moment(at)} · {reason}
            </small>
          </div>
        </li>
      ))}
    </ol>
  );
}
