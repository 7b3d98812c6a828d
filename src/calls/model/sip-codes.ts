/** Whose doing a result is: nobody's, the called party's, the number's, or the network's. */
export type Kind = 'answered' | 'party' | 'number' | 'network';

export const KINDS: Record<Kind, string> = {
  answered: 'Answered',
  party: 'Busy or unanswered',
  number: 'Bad number',
  network: 'Network fault',
};

const CODES: Record<number, [name: string, kind: Kind, meaning: string]> = {
  200: ['OK', 'answered', 'The call was answered.'],
  400: ['Bad Request', 'network', 'The far end could not understand the request.'],
  401: ['Unauthorized', 'network', 'The far end did not accept our credentials.'],
  402: ['Payment Required', 'network', 'The account is probably out of credit.'],
  403: ['Forbidden', 'network', 'The far end refuses this account, caller ID or destination.'],
  404: ['Not Found', 'number', 'The number does not exist, or is in a form that the far end does not know.'],
  407: ['Proxy Authentication Required', 'network', 'The far end did not accept our credentials.'],
  408: ['Request Timeout', 'network', 'The far end could not reach the called party in time.'],
  410: ['Gone', 'number', 'The number is no longer in service.'],
  480: ['Temporarily Unavailable', 'party', 'The phone is off, out of reach or was not picked up.'],
  482: ['Loop Detected', 'network', 'The call was routed in a circle.'],
  483: ['Too Many Hops', 'network', 'The call passed through too many servers, probably in a circle.'],
  484: ['Address Incomplete', 'number', 'The number is too short.'],
  486: ['Busy Here', 'party', 'The called party is on another call.'],
  487: ['Request Terminated', 'party', 'The call was given up before anyone answered.'],
  488: ['Not Acceptable Here', 'network', 'The two ends share no codec or encryption.'],
  500: ['Server Internal Error', 'network', 'Something broke at the far end.'],
  502: ['Bad Gateway', 'network', 'A network beyond the far end gave a bad answer.'],
  503: ['Service Unavailable', 'network', 'The far end is overloaded, down or has no route.'],
  504: ['Server Time-out', 'network', 'A network beyond the far end did not answer in time.'],
  600: ['Busy Everywhere', 'party', 'The called party is busy on every phone.'],
  603: ['Decline', 'party', 'The called party turned the call down.'],
  604: ['Does Not Exist Anywhere', 'number', 'The number does not exist.'],
  606: ['Not Acceptable', 'network', 'The two ends share no codec or encryption.'],
  607: ['Unwanted', 'number', 'The called party marked the call as unwanted.'],
  608: ['Rejected', 'network', 'A filter on the way blocked the call.'],
};

/** Why a failed attempt has no code. */
export const CAUSES = {
  unreachable: {
    name: 'Unreachable',
    meaning:
      'Asterisk could not dial it: the endpoint does not answer its checks, is not registered, or does not exist.',
  },
  'no-response': {
    name: 'No response',
    meaning: 'Asterisk dialled it, and nothing came back: it is down or out of reach.',
  },
};

/** An unknown code means what its class does (RFC 3261 section 8.1.3.2). */
function byClass(code: number): (typeof CODES)[number] {
  if (code < 300) return ['Accepted', 'answered', 'The call was accepted.'];
  if (code < 400) return ['Redirected', 'number', 'The far end pointed to another address.'];
  if (code < 500) return ['Refused', 'network', 'The far end refused the request.'];
  if (code < 600) return ['Server failure', 'network', 'The far end failed to put the call through.'];
  return ['Refused everywhere', 'network', 'The call was refused, and no other route will help.'];
}

export function describeCode(code: number | string) {
  const [name, kind, meaning] = CODES[Number(code)] ?? byClass(Number(code));
  return { name, kind, meaning };
}
