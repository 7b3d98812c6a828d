import { delay, percent, score } from '../data/format.js';
import type { Call } from '../data/types.js';
import { Card, Empty, FigureHead } from '../parts/layout.js';
import { mosTone } from '../quality/verdict.js';

export function MediaQuality({ call }: { call: Call }) {
  const dialled = call.attempts.filter(({ outcome, media }) => media ?? outcome === 'answered');
  const legs = [{ endpoint: 'Caller', media: call.media }, ...dialled];
  return (
    <Card title="Media quality" aside="From RTCP">
      {legs.some(({ media }) => media) ? (
        <table>
          <FigureHead name="Leg" figures={['Loss', 'Jitter', 'Round trip', 'MOS (estimate)']} />
          <tbody>
            {legs.map(({ endpoint, media }, index) => (
              <tr key={index}>
                <th scope="row">{endpoint}</th>
                <td class="figure">{percent(media?.lossRatio)}</td>
                <td class="figure">{delay(media?.jitterMs)}</td>
                <td class="figure">{delay(media?.rttMs)}</td>
                <td class={`figure ${mosTone(media) ?? ''}`}>{score(media?.mosEstimate)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      ) : (
        <Empty icon="quality" title="Not measured">
          {call.state === 'live'
            ? 'The figures come when a leg ends.'
            : 'No leg of this call sent RTCP reports.'}
        </Empty>
      )}
    </Card>
  );
}
