import { hash } from 'node:crypto';
import { ALERT_TYPES, type AlertType, EVENT_TYPES, type EventType } from './events.js';

/** A receiver of webhooks. */
export interface Target {
  id: string;
  url: string;
  /** All of the URL that may be shown: the rest may be a secret. */
  origin: string;
  types: (EventType | AlertType)[];
}

const CALL_TYPES = Object.keys(EVENT_TYPES) as EventType[];
const ALL_TYPES = [...CALL_TYPES, ...(Object.keys(ALERT_TYPES) as AlertType[])];

const matching = (pattern: string) =>
  ALL_TYPES.filter((type) => [type, type.replace(/\..*/, '.*')].includes(pattern));

const split = (setting: string) => {
  const [url = '', filter] = setting.split('#events=');
  return { url, patterns: filter?.split('+') };
};

export const hasValidFilter = (setting: string) =>
  split(setting).patterns?.every((pattern) => matching(pattern).length > 0) ?? true;

/** A URL may end in a filter, as in #events=call.erased+recording.*. It is no part of the id, so the backlog outlasts a change of it. */
export function toTarget(setting: string): Target {
  const { url, patterns } = split(setting);
  const types = patterns?.flatMap(matching) ?? CALL_TYPES;
  return { id: hash('sha256', url).slice(0, 16), url, origin: new URL(url).origin, types };
}
