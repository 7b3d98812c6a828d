import type { Call, CallRetention } from '../calls/call.js';
import { includesTag } from '../calls/model/tags.js';
import { DAY_MS } from '../lib/time.js';

export interface RetentionPolicy {
  retentionDays?: number;
  /** After this, the whole call is erased. */
  retentionDetailsDays?: number;
  /** Days by tag. Infinity keeps for ever. */
  retentionTags: Map<string, number>;
}

/** The days that a call with these tags is kept. Of several tags with a rule, the longest decides. */
export function periodsOf(policy: RetentionPolicy, tags: readonly string[] = []) {
  const rules = [...policy.retentionTags].filter(([tag]) => includesTag(tags, tag));
  const longest = Math.max(0, ...rules.map(([, days]) => days));
  const tag = rules.find(([, days]) => days === longest)?.[0];
  return {
    tag,
    audio: tag ? longest : (policy.retentionDays ?? Infinity),
    details: Math.max(longest, policy.retentionDetailsDays ?? Infinity),
  };
}

/** A hold is left out of account, since it ends one day. */
export function shortensRetention(policy: RetentionPolicy, from: string[], to: string[]): boolean {
  const [before, after] = [periodsOf(policy, from), periodsOf(policy, to)];
  return (
    Math.min(after.audio, after.details) < Math.min(before.audio, before.details) ||
    after.details < before.details
  );
}

export const expiryOf = ({ startedAt }: Call, days: number) => Date.parse(startedAt) + days * DAY_MS;

export function withRetention(policy: RetentionPolicy, call: Call): Call {
  return { ...call, retention: retentionOf(policy, call) };
}

function retentionOf(policy: RetentionPolicy, call: Call): CallRetention {
  const { tag, audio, details } = periodsOf(policy, call.tags);
  const after = (days: number) =>
    call.hold || days === Infinity ? null : new Date(expiryOf(call, days)).toISOString();
  const rest = { tag: tag ?? null, detailsUntil: after(details) };
  const { deletion } = call.recording;
  if (deletion) return { until: deletion.at, reason: 'deleted', ...rest };
  // The audio goes with the details at the latest.
  const until = after(Math.min(audio, details));
  return { until, reason: call.hold ? 'hold' : tag ? 'tag' : 'default', ...rest };
}
