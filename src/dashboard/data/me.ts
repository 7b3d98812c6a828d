import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Me, Scope } from './types.js';

export const SignedIn = createContext<Me>({ name: '', scopes: [], longPauseMs: 0 });

export const useMe = () => useContext(SignedIn);

/** The server audits each refusal, so the page asks this before it makes a request. */
export const useCan = (scope: Scope) => useMe().scopes.includes(scope);
