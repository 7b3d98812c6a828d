import { without } from '../model/intervals.js';
import { endOf, legsOf } from '../model/legs.js';
import { coversOf, secretsOf } from './timeline.js';
import { type CallRecord, type Observation, factsOf } from '../model/record.js';

const linkedIdsOf = (record: CallRecord) =>
  new Set(
    [...factsOf(record, 'call'), ...factsOf(record, 'hangup')]
      .map(({ linkedid }) => linkedid)
      .filter(Boolean),
  );

/**
 * While the app was down, a transfer may have joined two recorded calls with no hangup handler there to see it. They
 * then share a linked id. Nothing tells when they were joined, so each is taken to have heard all the other's pauses.
 * Gives the facts to add to each call that has ended.
 */
export function missedPauses(records: readonly CallRecord[]): Map<string, Observation[]> {
  const byLinkedId = new Map<string, CallRecord[]>();
  for (const record of records.filter((each) => secretsOf(each).length > 0)) {
    for (const id of linkedIdsOf(record)) byLinkedId.set(id, [...(byLinkedId.get(id) ?? []), record]);
  }
  return new Map(
    records.map((listener) => {
      const sources = new Set([...linkedIdsOf(listener)].flatMap((id) => byLinkedId.get(id) ?? []));
      sources.delete(listener);
      return [listener.id, [...sources].flatMap((source) => coversFor(listener, source))];
    }),
  );
}

function coversFor(listener: CallRecord, source: CallRecord): Observation[] {
  const endedAt = endOf(listener);
  if (endedAt === null) return [];
  const by = source.id;
  const known = coversOf(listener).filter((cover) => cover.by === by);
  const from = known[0]?.from ?? legsOf(listener)[0]?.startedAt ?? 0;
  const to = Math.min(endedAt, factsOf(listener, 'watched')[0]?.at ?? Infinity);
  return secretsOf(source).flatMap(({ source: askedBy, actor, ...secret }) =>
    without([{ from: Math.max(from, secret.from), to: Math.min(to, secret.to) }], known).flatMap(
      (time): Observation[] => [
        // The end comes first, so that a crash between the two lines is put right by the next run.
        { kind: 'uncover', by, at: time.to },
        { kind: 'guessed', by, at: time.from },
        { kind: 'cover', by, at: time.from, source: askedBy, actor },
      ],
    ),
  );
}
