import type { ChannelDetails } from '../calls/live/ports.js';
import { numberIn } from '../spool/dial-string.js';

/** What Dial, Queue, Originate and FollowMe show as the application of a channel that they have made. */
const DIALLED = /^App(Dial2?|Queue|FollowMe)$/;

/** Each is read by itself, since a caller chooses some of the values. */
export async function readDetails(get: (variable: string) => Promise<string>): Promise<ChannelDetails> {
  const [context, extension, priority, application, linkedid, recordedCall, excluded] = await Promise.all([
    get('CONTEXT'),
    get('EXTEN'),
    get('PRIORITY'),
    get('CHANNEL(appname)'),
    get('CHANNEL(linkedid)'),
    get('EVAL(${HASH(CALLREEL_RECORDED,${UNIQUEID})})'),
    get('CALLREEL_EXCLUDED'),
  ]);
  const [ani, number, callerName, dnid, dialString] = await Promise.all([
    get('CALLERID(ani)'),
    get('CALLERID(num)'),
    get('CALLERID(name)'),
    get('CALLERID(dnid)'),
    get('DIALEDPEERNUMBER'),
  ]);
  const wasDialled = DIALLED.test(application);
  return {
    linkedid,
    number: ani || number,
    callerName,
    dialledNumber: wasDialled ? numberIn(dialString) || number : dnid || extension,
    wasDialled,
    line: { context, extension, priority: Number(priority), application },
    isRecorded: recordedCall !== '',
    isExcluded: excluded === '1',
  };
}
