import { useEvent } from './hooks.js';

/** Empty values are left out of an address. */
export type Query = Partial<Record<string, string>>;

export const nonEmpty = (query: Query) =>
  Object.fromEntries(Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1])));

export function withQuery(path: string, query: Query): string {
  const text = new URLSearchParams(nonEmpty(query)).toString();
  return text ? `${path}?${text}` : path;
}

export const withoutCursor = (query: Query): Query =>
  Object.fromEntries(Object.entries(query).filter(([name]) => name !== 'cursor'));

/** The page's address is all in the fragment, which is never sent and so reaches no proxy's log. */
export const link = (path: string, query: Query = {}) => `#/${withQuery(path, query)}`;

export const callsLink = (query: Query) => link('calls', query);

export function useRoute(): { view: string; id: string; query: Query } {
  useEvent('hashchange');
  const [, view, id = '', query] = /^#\/(\w+)(?:\/([\w-]+))?(?:\?(.*))?$/.exec(location.hash) ?? [];
  return { view: view ?? 'live', id, query: nonEmpty(Object.fromEntries(new URLSearchParams(query))) };
}
