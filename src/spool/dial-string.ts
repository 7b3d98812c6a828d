import type { Target } from '../calls/model/record.js';

/** The user in a SIP address, or the number in a dial string such as 555@carrier, carrier/sip:555@host or g0/555. */
export function numberIn(address: string): string {
  const [, user, last] = /([^/:<@;]+)(?:;[^@]*)?@|\/([+\d]+)$/.exec(address) ?? [];
  return user ?? last ?? '';
}

/** One of a Dial's targets, such as PJSIP/555@carrier, SIP/carrier/555 or IAX2/user:secret@carrier/555. */
export function targetOf(dialString: string): Target | undefined {
  const [, technology, first = '', rest = ''] = /^(\w+)\/([^/]+)(.*)/s.exec(dialString.trim()) ?? [];
  if (!technology) return undefined;
  // A Local channel is named by its extension and context.
  if (/^local$/i.test(technology)) return { technology: 'Local', endpoint: first, number: numberIn(first) };
  const endpoint = first.replace(/^.*@/s, '').replace(/[:!].*/s, '');
  // In IAX2, what stands before the @ is a user and a password.
  return {
    technology: technology.toUpperCase(),
    endpoint,
    number: numberIn(/^iax/i.test(technology) ? rest : first + rest),
  };
}
