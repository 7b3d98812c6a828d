/** What the pages call the API's fields, where that is not the field's own name. */
const LABELS: Partial<Record<string, string>> = {
  q: 'Search',
  since: 'From',
  until: 'To',
  fromMs: 'From',
  toMs: 'To',
  atMs: 'Moment',
  text: 'Note',
  recordingState: 'Recording',
  cause: 'Without a code',
  sipCode: 'SIP code',
  sipCallId: 'SIP Call-ID',
  prefix: 'Dialled prefix',
  held: 'Legal hold',
  matter: 'Held for matter',
  minSeconds: 'Seconds at least',
  maxSeconds: 'Seconds at most',
  paused: 'Has a pause',
  minPauseMs: 'Pause at least (ms)',
  suspect: 'May lack audio',
  spokenCardBy: 'Card spoken with',
  actor: 'Who',
  action: 'What',
  callId: 'Call',
};

/** `countryCode` and `country_code` are "Country code". */
export function inWords(name: string): string {
  const words = name.replace(/[_-]|(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** A form, an error and an audit entry all name a field by this. */
export const labelOf = (field: string) => (Object.hasOwn(LABELS, field) && LABELS[field]) || inWords(field);
