import { CallreelClient } from '../../client/client.js';
import { CallreelError } from '../../client/error.js';

const TOKEN_KEY = 'callreel.token';
/** The sessions that this tab has left, and whose end the server has not confirmed. */
const ENDING_KEY = 'callreel.ending';
/** Set while the provider may still have the last person signed in, so it is for every tab. */
const FRESH_KEY = 'callreel.fresh';
const DEADLINE_MS = 8000;
const RETRY_MS = 3000;

export interface Farewell {
  tone: 'good' | 'info' | 'bad';
  title: string;
  text?: string;
}

const otherTabs = new BroadcastChannel('callreel.sign-out');
let lastFarewell: Farewell | undefined;

/** Why the sign-in form is shown. */
export const farewell = () => lastFarewell;

export const storedToken = () => sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY);

export const isSession = (token: string) => token.startsWith('crs_');

export const isRemembered = () => !sessionStorage.getItem(TOKEN_KEY);

export const signOnLink = () => `auth/sign-in${localStorage.getItem(FRESH_KEY) ? '?fresh=true' : ''}`;

/** It lasts as long as the tab, unless it is remembered. A session that it replaces is ended. */
export function setToken(token: string, remember = false): void {
  if (storedToken() !== token) drop();
  (remember ? localStorage : sessionStorage).setItem(TOKEN_KEY, token);
  tell(undefined);
}

/** From a link, or from single sign-on, which has then asked who this is. */
export function takeLinkedToken(token: string): void {
  if (isSession(token)) localStorage.removeItem(FRESH_KEY);
  setToken(token);
}

/** The next person at this desk must find no tab signed in. */
export function signOut(): void {
  otherTabs.postMessage(null);
  signOutHere();
}

/** The server has refused this token. A late answer must not sign the next person out. */
export function lapse(token: string, title: string): void {
  if (token !== storedToken()) return;
  localStorage.setItem(FRESH_KEY, 'true');
  drop();
  tell({ tone: 'bad', title });
}

function signOutHere(): void {
  localStorage.setItem(FRESH_KEY, 'true');
  const token = storedToken();
  const left = [sessionStorage, localStorage].flatMap((storage) => storage.getItem(TOKEN_KEY) ?? []);
  sessionStorage.setItem(ENDING_KEY, [...new Set([...ending(), ...left.filter(isSession)])].join(' '));
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN_KEY);
  tell(token && ending().length > 0 ? { tone: 'info', title: 'Signing out…' } : lastFarewell);
  void finishSigningOut();
}

const ending = (): string[] => sessionStorage.getItem(ENDING_KEY)?.match(/\S+/g) ?? [];

let retry: ReturnType<typeof setTimeout> | undefined;

async function finishSigningOut(): Promise<void> {
  const tokens = ending();
  if (tokens.length === 0) return;
  try {
    await Promise.all(tokens.map(end));
    const rest = ending().filter((token) => !tokens.includes(token));
    sessionStorage.setItem(ENDING_KEY, rest.join(' '));
    if (rest.length === 0 && !storedToken()) tell({ tone: 'good', title: 'You are signed out.' });
  } catch (error) {
    const isDatabase = error instanceof CallreelError && error.code === 'store_unavailable';
    const why = isDatabase
      ? error.message
      : 'callreel did not answer, so your session and its links may still work.';
    const text = `${why} This tab keeps trying. An admin can also end it on the Access page.`;
    if (!storedToken()) tell({ tone: 'bad', title: 'The sign-out is not confirmed.', text });
    clearTimeout(retry);
    retry = setTimeout(() => void finishSigningOut(), RETRY_MS);
  }
}

const end = (token: string) =>
  new CallreelClient({
    url: new URL('.', location.href).href,
    token,
    // It must go out even if the tab is closed at once.
    fetch: (url, init) => fetch(url, { ...init, keepalive: true, signal: AbortSignal.timeout(DEADLINE_MS) }),
  }).signOut();

/** Forgets the token in use. Nobody asked to sign out, so a failure to end its session is not reported. */
function drop(): void {
  const token = storedToken();
  if (token && isSession(token)) end(token).catch(() => undefined);
  (isRemembered() ? localStorage : sessionStorage).removeItem(TOKEN_KEY);
}

function tell(news: Farewell | undefined): void {
  lastFarewell = news;
  dispatchEvent(new Event('token'));
}

otherTabs.onmessage = signOutHere;
addEventListener('storage', () => tell(lastFarewell));
void finishSigningOut();
