import { count, percent } from '../data/format.js';
import { callsLink, type Query } from '../data/route.js';
import { describeCode } from '../data/sip-codes.js';
import type { Group, Media, Stats } from '../data/types.js';
import { Notice, type Tone } from '../parts/layout.js';
import { deliveryOf } from '../../calls/model/asr-and-ner.js';

/** Fewer lost attempts than this are bad luck, whatever their share. */
const LEAST_LOST = 3;
const MAX_NAMED = 3;

const toneBelow = (value: number | null | undefined, warn: number, bad: number): Tone | undefined =>
  (value ?? warn) >= warn ? undefined : (value ?? bad) >= bad ? 'warn' : 'bad';

export const nerTone = (stats: Stats) =>
  lossesOf(stats).lost < LEAST_LOST ? undefined : toneBelow(stats.ner, 0.9, 0.8);

export const mosTone = (media: Media | null) => toneBelow(media?.mosEstimate, 4, 3.6);

const sum = (entries: [string, number][]) => entries.reduce((total, [, amount]) => total + amount, 0);

/** The attempts that NER counts as lost, and their commonest cause: a code, or null for no response. */
function lossesOf({ attempts, ner, sipCodes, outcomes }: Stats) {
  const withDelivery = (delivery: string) =>
    Object.entries(sipCodes).filter(
      ([code]) => code !== '487' && deliveryOf({ sipCode: Number(code), outcome: 'failed' }) === delivery,
    );
  const judged = attempts - outcomes.cancelled - sum(withDelivery('unknown'));
  const lost = Math.round(judged * (1 - (ner ?? 1)));
  const coded = withDelivery('lost');
  const causes: [string | null, number][] = [...coded, [null, lost - sum(coded)]];
  const [code, times] = causes.reduce((most, cause) => (cause[1] > most[1] ? cause : most));
  return { judged, lost, code, times };
}

export function causeOf(stats: Stats) {
  const { code, times } = lossesOf(stats);
  if (times <= 0) return undefined;
  if (!code) {
    const meaning = 'The far end may be down or out of reach.';
    return { times, name: 'No response', meaning, filter: { outcome: 'failed' } };
  }
  const { name, meaning } = describeCode(code);
  return { times, name: `${code} ${name}`, meaning, filter: { sipCode: code } };
}

export const failingOf = (groups: Group[]) =>
  groups.filter((group) => nerTone(group) === 'bad').sort((a, b) => lossesOf(b).lost - lossesOf(a).lost);

/** Says in a sentence which endpoints are failing, and why. */
export function Failing({ groups, filter, period }: { groups: Group[]; filter: Query; period: string }) {
  return failingOf(groups)
    .slice(0, MAX_NAMED)
    .map((group) => {
      const [{ lost, judged }, cause] = [lossesOf(group), causeOf(group)];
      const href = callsLink({ ...filter, endpoint: group.key, ...cause?.filter });
      return (
        <Notice
          key={group.key}
          tone="bad"
          title={`${group.key} is failing.`}
          action={
            <a class="button" href={href}>
              See the calls
            </a>
          }
        >
          {count(lost)} of {count(judged)} attempts ({percent(lost / judged)}) did not get through {period}.
          Most often: <b>{cause?.name}</b>. {cause?.meaning}
        </Notice>
      );
    });
}
