import type { Application } from './applications.js';
import { BOTH_ROUTINES, type Doubt } from './routines.js';

const BY_HAND = `Add ${BOTH_ROUTINES} by hand.`;

/** Why a line needs a person's eye, and what to do about it. */
export const DOUBTS = {
  options:
    "The options come from a variable. If it holds a b() or a B(), that runs in place of callreel's. Chain it where it is set, as in b(callreel-leg^chain^1(yours^s^1)).",
  arguments:
    'The arguments end in a variable. If it holds commas, the routines are not among the options. Then move them there.',
  list: `Not edited: a variable may hold several arguments, so it is not clear where the options are. ${BY_HAND}`,
  routine:
    'Not chained: the b() or B() routine is not named in full. Write it as context^extension^priority, and run "callreel dialplan" again.',
  unclosed: 'Not edited: a bracket or a quote is not closed. Close it, and run "callreel dialplan" again.',
  retry:
    'RetryDial hides its targets from callreel. If it dials a trunk, put Gosub(callreel-outbound,s,1) before it.',
  long: 'Not edited: the line would be longer than Asterisk can read. Shorten it.',
  application: `The application cannot be read from the line. It may be a Dial or a Queue. ${BY_HAND}`,
  program: `A program takes the call. If it runs Dial or Queue itself, it must give them ${BOTH_ROUTINES}.`,
  'follow-me':
    'FollowMe dials by itself. If calls from a trunk reach it, put Gosub(callreel-inbound,s,1) before it.',
  originate: 'Originate dials by itself. To record its call, originate a Local channel that leads to a Dial.',
  exec: `The output of #exec cannot be edited. Have the program write ${BOTH_ROUTINES}.`,
  switch: `The steps behind a switch cannot be edited. ${BY_HAND}`,
  language: `AEL and Lua cannot be edited. Asterisk's samples can stay as they are. If your calls run through this file, add ${BOTH_ROUTINES} by hand.`,
} satisfies Record<Doubt, string> & Record<string, string>;

export type Reason = keyof typeof DOUBTS;

/** For an application that is no Dial or Queue, but may dial. Page is left out, since it is never a conversation. */
export function doubtOf({ name, data }: Application): Reason | undefined {
  if (name === undefined) return 'application';
  if (name === 'followme') return 'follow-me';
  if (name === 'originate' && !/^\s*local\//i.test(data)) return 'originate';
  return ['agi', 'eagi', 'deadagi', 'stasis'].includes(name) ? 'program' : undefined;
}
