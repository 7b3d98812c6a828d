import { describeFlow, outageOf } from './flow.js';
import { mayBeSuspect, type Verdict } from './judge.js';

const indent = (lines: string[]) => lines.map((line) => `  ${line}`);

/** The flow and what went wrong in it. */
export function describeVerdict({ transcript, faults }: Verdict): string {
  const reasons = faults.map(({ kind, detail }) => `${kind}: ${detail}`);
  return indent([describeFlow(transcript.flow).join(' > '), ...indent(reasons)]).join('\n');
}

export function describeTimes({ transcript: { flow, slot, startedAt, endedAt, steps } }: Verdict): string {
  const line = (ms: number, name: string) => `${(ms / 1000).toFixed(2).padStart(6)} s  ${name}`;
  const lines = [...steps.map(({ atMs, name }) => line(atMs, name)), line(endedAt - startedAt, 'end')];
  return [
    `${flow.seed === undefined ? 'a flow' : `seed ${flow.seed}`} in ${slot} from ${new Date(startedAt).toISOString()}`,
    ...indent(lines),
  ].join('\n');
}

function frequencies(title: string, names: string[]): string[] {
  const count = (name: string) => names.filter((other) => other === name).length;
  return [title, ...[...new Set(names)].sort().map((name) => `${String(count(name)).padStart(6)}  ${name}`)];
}

function suspects(title: string, verdicts: Verdict[]): string {
  const sum = (field: 'calls' | 'suspectCalls') => verdicts.reduce((total, each) => total + each[field], 0);
  return `${title}: ${sum('suspectCalls')} of ${sum('calls')} calls suspect, in ${verdicts.length} flows`;
}

const killsServe = ({ transcript }: Verdict) => outageOf(transcript.flow) === 'kill serve';

export function summary(verdicts: Verdict[]): string {
  const played = verdicts.map(({ transcript }) => transcript.steps.map(({ name }) => name));
  const failures = verdicts.filter(({ faults }) => faults.length > 0);
  const kinds = failures.flatMap(({ faults }) => [...new Set(faults.map(({ kind }) => kind))]);
  return [
    ...frequencies(
      'Starts',
      played.map(([start]) => start),
    ),
    ...frequencies(
      'Moves',
      played.flatMap(([, ...moves]) => moves),
    ),
    ...(failures.length > 0 ? frequencies('Flows with each kind of fault', kinds) : []),
    suspects(
      'With nothing that costs audio',
      verdicts.filter(({ transcript }) => !mayBeSuspect(transcript)),
    ),
    suspects(
      'With a stall or a bad stream',
      verdicts.filter((each) => mayBeSuspect(each.transcript) && !killsServe(each)),
    ),
    suspects('With serve killed', verdicts.filter(killsServe)),
    `${failures.length} of ${verdicts.length} flows failed`,
  ].join('\n');
}
