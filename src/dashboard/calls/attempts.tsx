import { between, delay, length } from '../data/format.js';
import { callsLink } from '../data/route.js';
import { CAUSES, describeCode } from '../../calls/model/sip-codes.js';
import type { Attempt, Call } from '../data/types.js';
import { CodeBadge, kindOf } from '../parts/badges.js';
import { Card, Empty } from '../parts/layout.js';

const WITHOUT_CODE: Record<Attempt['outcome'], string> = {
  answered: 'The call was answered.',
  busy: 'The called party is on another call.',
  'no-answer': 'It rang until the time ran out.',
  cancelled: 'The caller hung up, or another phone answered first.',
  rejected: 'The call was turned down.',
  failed: 'No final response came: the far end may be down or out of reach.',
};

/** Talk would dwarf the dialling, so the scale covers the dialling and leaves talk this much more. */
const ROOM_FOR_TALK = 1.25;

export function Attempts({ call: { attempts, startedAt } }: { call: Call }) {
  const offset = (at: string | null) => between(startedAt, at) ?? 0;
  const settledAt = (attempt: Attempt) => offset(attempt.answeredAt ?? attempt.endedAt);
  const scaleMs = Math.max(1, ...attempts.map(settledAt)) * ROOM_FOR_TALK;
  const span = (fromMs: number, toMs: number) => ({
    left: `${(100 * fromMs) / scaleMs}%`,
    width: `${(100 * (Math.min(toMs, scaleMs) - fromMs)) / scaleMs}%`,
  });

  return (
    <Card title="Attempts" aside={attempts.length > 0 && 'In the order dialled'}>
      {attempts.length === 0 && (
        <Empty icon="outbound" title="No attempts">
          A dialled leg is listed once it has been answered or has ended.
        </Empty>
      )}
      <ol class="attempts">
        {attempts.map((attempt, index) => {
          const { endpoint, sipCode, sipReason, pddMs, q850, answeredAt, endedAt } = attempt;
          const code = sipCode === null ? undefined : describeCode(sipCode);
          const [dialled, settled] = [offset(attempt.startedAt), settledAt(attempt)];
          const facts = [
            `Dialled at ${delay(dialled)}`,
            pddMs !== null && `post-dial delay ${delay(pddMs)}`,
            answeredAt && endedAt && `talked for ${length(between(answeredAt, endedAt))}`,
            q850 && `Q.850 cause ${q850}`,
          ];
          return (
            <li key={index} class={kindOf(attempt)}>
              <div class="row">
                <a href={callsLink({ endpoint })}>{endpoint}</a>
                <CodeBadge attempt={attempt} />
                <span>{sipReason ?? code?.name}</span>
              </div>
              <p>
                {code?.meaning ??
                  (attempt.cause ? CAUSES[attempt.cause].meaning : WITHOUT_CODE[attempt.outcome])}
              </p>
              <div class="track" aria-hidden="true">
                <i title="Dialling and ringing" style={span(dialled, settled)} />
                {answeredAt && <i class="talk" title="Talking" style={span(settled, scaleMs)} />}
              </div>
              <small>{facts.filter(Boolean).join(' · ')}</small>
            </li>
          );
        })}
      </ol>
    </Card>
  );
}
