import type { Call } from '../calls/call.js';
import { includesTag } from '../calls/model/tags.js';
import { LIMIT_KINDS, type Limits } from '../db/calls/limits.js';

export const SCOPES = ['control', 'read', 'listen', 'audit', 'tag', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

export const MAX_LIMIT_ENTRIES = 200;
export const LIMIT_NAME = /^[\p{L}\p{N}_.:+@-]{1,80}$/u;

/** What may be done, and to which calls. A token has one, and a person has one for each of their groups. */
export interface Grant {
  scopes: Scope[];
  limits: Limits | null;
}

export interface Identity {
  /** As the audit log gives it. */
  name: string;
  /** Finds the identity again, for as long as it is valid. A signed link carries it. */
  ref: string;
  grants: Grant[];
  /** A token's own expiry, if it has one. */
  expiresAt?: number;
}

const covers = ({ scopes }: Grant, scope: Scope) =>
  scopes.includes(scope) || (scopes.includes('admin') && (scope === 'audit' || scope === 'tag'));

export const scopesOf = ({ grants }: Identity) =>
  SCOPES.filter((scope) => grants.some((grant) => grant.scopes.includes(scope)));

/**
 * Null if the scope applies to every call, and undefined if the identity lacks it. Each scope has its own limits, so that
 * reading every call and listening to a few do not add up to listening to all.
 */
export function limitsOf({ grants }: Identity, scope?: Scope): Limits | null | undefined {
  const all = grants.filter((grant) => !scope || covers(grant, scope)).map(({ limits }) => limits);
  if (all.length === 0) return undefined;
  if (all.includes(null)) return null;
  const union = (kind: keyof Limits) => [...new Set(all.flatMap((limits) => limits?.[kind] ?? []))];
  return { agents: union('agents'), queues: union('queues'), tags: union('tags') };
}

/** The first scope of the grant that the identity lacks, or holds for fewer calls. */
export const scopeBeyond = (identity: Identity, { scopes, limits }: Grant) =>
  scopes.find((scope) => {
    const own = limitsOf(identity, scope);
    if (own === null) return false;
    return (
      !own || !limits || LIMIT_KINDS.some((kind) => limits[kind].some((name) => !own[kind].includes(name)))
    );
  });

/** The same rule as the database applies in a search. */
export const isVisible = (call: Call, limits: Limits[]) =>
  limits.every(
    ({ agents, queues, tags }) =>
      agents.some((agent) => call.agents.includes(agent)) ||
      queues.some((queue) => call.queues.includes(queue)) ||
      tags.some((tag) => includesTag(call.tags, tag)),
  );

export function hasScopeFor(identity: Identity, scope: Scope, call: Call): boolean {
  const limits = limitsOf(identity, scope);
  return limits !== undefined && isVisible(call, limits ? [limits] : []);
}

/** A list as people type it. Throws the reason if it cannot be one, since an empty limit must never mean "all". */
export function parseNames(list: string): string[] {
  const names = [...new Set(list.split(/[\s,]+/).filter(Boolean))];
  if (names.length === 0 || names.length > MAX_LIMIT_ENTRIES)
    throw new Error(`give 1 to ${MAX_LIMIT_ENTRIES} names`);
  const odd = names.find((name) => !LIMIT_NAME.test(name));
  if (odd) throw new Error(`"${odd}" is not 1 to 80 letters, digits and _ . : + @ -`);
  return names;
}

export function parseScopes(list: string): Scope[] {
  const names = parseNames(list.toLowerCase());
  const scopes = SCOPES.filter((scope) => names.includes(scope));
  if (scopes.length < names.length) throw new Error(`the scopes are ${SCOPES.join(', ')}`);
  return scopes;
}

export function toLimits({ agents, queues, tags }: Partial<Limits>): Limits | null {
  return (agents ?? queues ?? tags) ? { agents: agents ?? [], queues: queues ?? [], tags: tags ?? [] } : null;
}
