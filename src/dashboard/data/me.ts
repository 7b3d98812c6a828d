import { useQueryClient } from '@tanstack/preact-query';
import { createContext } from 'preact';
import { useContext, useEffect } from 'preact/hooks';
import { api } from './api.js';
import { FOLLOW_MS, type Resource, useSharedResource } from './hooks.js';
import { wasRefused } from './queries.js';
import type { Me, Scope } from './types.js';

export const SignedIn = createContext<Me>({
  name: '',
  scopes: [],
  limits: null,
  longPauseMs: 0,
  trunkPattern: '',
  scanning: false,
});

/** The person as they are now. What was refused under one role is asked for again under the next. */
export function useFollowedMe(): Resource<Me> {
  const client = useQueryClient();
  const me = useSharedResource(['me'], (signal) => api(signal).me(), FOLLOW_MS);
  useEffect(() => void (me.data && client.invalidateQueries({ predicate: wasRefused })), [me.data]);
  return me;
}

export const useMe = () => useContext(SignedIn);

export const can = ({ scopes }: Me, scope: Scope) =>
  scopes.includes(scope) || (scopes.includes('admin') && (scope === 'audit' || scope === 'tag'));

/** The server audits each refusal, so the page asks this before it makes a request. */
export const useCan = (scope: Scope) => can(useMe(), scope);

/** The endpoint of an agent who may pause their own calls, and no others. */
export function ownEndpoint({ scopes, limits }: Me): string | undefined {
  const isOneAgent = limits?.agents.length === 1 && limits.queues.length + limits.tags.length === 0;
  return isOneAgent && scopes.includes('control') ? limits.agents[0] : undefined;
}
