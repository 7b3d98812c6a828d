import { count, percent, plural } from '../data/format.js';
import { callsLink, type Query } from '../data/route.js';
import { CAUSES, describeCode } from '../../calls/model/sip-codes.js';
import type { Group, Media, Stats } from '../data/types.js';
import { Notice, type Tone } from '../parts/layout.js';
import {
  type Deliveries,
  FAILING_NER,
  LEAST_LOST,
  deliveryOf,
  isDead,
  isFailing,
} from '../../calls/model/asr-and-ner.js';

const MAX_NAMED = 3;

/** The endpoints of some period, and what selects their calls. */
export interface Sample {
  groups: Group[];
  filter: Query;
  /** Such as "in the last hour". */
  period: string;
}

const toneBelow = (value: number | null | undefined, warn: number, bad: number): Tone | undefined =>
  (value ?? warn) >= warn ? undefined : (value ?? bad) >= bad ? 'warn' : 'bad';

const unreachedOf = ({ causes }: Stats) => causes.unreachable + causes['no-response'];

function deliveriesOf(stats: Stats): Deliveries {
  const { judged, lost } = lossesOf(stats);
  return { delivered: judged - lost, lost, unreached: unreachedOf(stats) };
}

const deadFirst = (a: Stats, b: Stats) => Number(isDead(deliveriesOf(b))) - Number(isDead(deliveriesOf(a)));

export function nerTone(stats: Stats): Tone | undefined {
  const deliveries = deliveriesOf(stats);
  if (isFailing(deliveries)) return 'bad';
  return deliveries.lost >= LEAST_LOST && (stats.ner ?? 1) < 0.9 ? 'warn' : undefined;
}

export const mosTone = (media: Media | null) => toneBelow(media?.mosEstimate, 4, 3.6);

const sum = (entries: [string, number][]) => entries.reduce((total, [, amount]) => total + amount, 0);

/** The attempts that NER counts as lost, and those of them that have a code. */
function lossesOf({ attempts, ner, sipCodes, outcomes }: Stats) {
  const withDelivery = (delivery: string) =>
    Object.entries(sipCodes).filter(
      ([code]) => code !== '487' && deliveryOf({ sipCode: Number(code), outcome: 'failed' }) === delivery,
    );
  const judged = attempts - outcomes.cancelled - sum(withDelivery('unknown'));
  return { judged, lost: Math.round(judged * (1 - (ner ?? 1))), coded: withDelivery('lost') };
}

interface Fault {
  times: number;
  name: string;
  meaning: string;
  filter: Query;
}

const commonest = (faults: Fault[]) =>
  faults.filter(({ times }) => times > 0).sort((a, b) => b.times - a.times)[0];

export const unreachedFaults = ({ causes }: Stats): Fault[] =>
  (['unreachable', 'no-response'] as const).map((cause) => ({
    times: causes[cause],
    ...CAUSES[cause],
    filter: { cause },
  }));

/** The commonest reason for a lost attempt. */
export function causeOf(stats: Stats): Fault | undefined {
  const { lost, coded } = lossesOf(stats);
  return commonest([
    ...unreachedFaults(stats),
    ...coded.map(([sipCode, times]) => {
      const { name, meaning } = describeCode(sipCode);
      return { times, name: `${sipCode} ${name}`, meaning, filter: { sipCode } };
    }),
    {
      times: lost - sum(coded) - unreachedOf(stats),
      name: 'No final response',
      meaning: 'The far end may be down or out of reach.',
      filter: { cause: 'other', outcome: 'failed' },
    },
  ]);
}

/** The dead ones first, and then those that lost most. */
export const failingOf = (groups: Group[]) =>
  groups
    .filter((group) => nerTone(group) === 'bad')
    .sort((a, b) => deadFirst(a, b) || lossesOf(b).lost - lossesOf(a).lost);

/** Each endpoint once, with the first of the samples in which it is failing. */
function failingIn(samples: Sample[]) {
  const all = samples.flatMap((sample) => failingOf(sample.groups).map((group) => ({ ...sample, group })));
  return all
    .filter((each) => each === all.find(({ group }) => group.key === each.group.key))
    .sort((a, b) => deadFirst(a.group, b.group));
}

function namesOf(groups: Group[]): string {
  const names = groups.slice(0, MAX_NAMED).map(({ key }) => key);
  return groups.length > MAX_NAMED
    ? `${names.join(', ')} and ${groups.length - MAX_NAMED} more`
    : names.join(', ');
}

function SeeCalls({ filter }: { filter: Query }) {
  return (
    <a class="button" href={callsLink(filter)}>
      See the calls
    </a>
  );
}

/** Says in a sentence which endpoints are failing, and why. */
function Failing({ samples }: { samples: Sample[] }) {
  const failing = failingIn(samples);
  const unnamed = failing.slice(MAX_NAMED).map(({ group }) => group);
  return (
    <>
      {failing.slice(0, MAX_NAMED).map(({ group, filter, period }) => {
        const [{ lost, judged }, cause] = [lossesOf(group), causeOf(group)];
        const ofLost = cause?.times === lost ? cause.filter : { outcome: 'lost' };
        return (
          <Notice
            key={group.key}
            tone="bad"
            title={`${group.key} is failing.`}
            action={<SeeCalls filter={{ ...filter, endpoint: group.key, ...ofLost }} />}
          >
            {count(lost)} of {plural(judged, 'attempt')} ({percent(lost / judged)}) did not get through{' '}
            {period}. {cause?.times === lost ? 'The reason' : 'Most often'}: <b>{cause?.name}</b>.{' '}
            {cause?.meaning}
          </Notice>
        );
      })}
      {unnamed.length > 0 && <Notice tone="bad" title={`Also failing: ${namesOf(unnamed)}.`} />}
    </>
  );
}

/**
 * A carrier that has just died is lost among a day's good calls, so the last minutes are judged too. The all-clear
 * needs evidence for every endpoint.
 */
export function Verdict({ whole, recent, noun }: { whole: Sample; recent?: Sample; noun: string }) {
  const { groups, filter, period } = whole;
  const samples = recent ? [whole, recent] : [whole];
  const failing = failingIn(samples).map(({ group }) => group.key);
  const others = groups.filter(({ key }) => !failing.includes(key));
  const unreached = others
    .filter((group) => unreachedOf(group) > 0)
    .sort((a, b) => unreachedOf(b) - unreachedOf(a));
  const unproven = others.filter((group) => (group.ner ?? 0) < FAILING_NER && unreachedOf(group) === 0);
  return (
    <>
      <Failing samples={samples} />
      {unreached.slice(0, MAX_NAMED).map((group) => {
        const cause = commonest(unreachedFaults(group));
        return (
          <Notice
            key={group.key}
            tone="warn"
            title={`${group.key} could not be reached ${plural(unreachedOf(group), 'time')} ${period}.`}
            action={<SeeCalls filter={{ ...filter, endpoint: group.key, cause: 'any' }} />}
          >
            {cause?.meaning}
          </Notice>
        );
      })}
      {unproven.length > 0 && (
        <Notice tone="info" title={`There is too little to judge ${namesOf(unproven)}.`}>
          The attempts {period} were cancelled, or were few and often refused.
        </Notice>
      )}
      {groups.length > 0 && failing.length + unreached.length + unproven.length === 0 && (
        <Notice tone="good" title={`No ${noun} is failing ${period}.`} />
      )}
    </>
  );
}
