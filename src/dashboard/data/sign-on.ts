const PLACE_KEY = 'callreel.place';
const REFUSALS = new Map([
  ['#refused=failed', 'Single sign-on failed.'],
  ['#refused=no-role', 'None of your groups has a role in callreel.'],
]);

/** Why single sign-on has just failed, if it has. The reason is in a cookie, so that no link can put words on the page. */
export function refusal(): string {
  const title = REFUSALS.get(location.hash);
  const [, reason = ''] = /(?:^|; )callreel_refusal=([^;]*)/.exec(document.cookie) ?? [];
  return title ? `${title} ${decodeURIComponent(reason)}`.trim() : '';
}

/** The tab keeps the address that was asked for while it is away at the provider, so no server sees or redirects to it. */
export function keepPlace(): void {
  if (location.hash.startsWith('#/')) sessionStorage.setItem(PLACE_KEY, location.hash);
}

export function takePlace(): string {
  const place = sessionStorage.getItem(PLACE_KEY);
  sessionStorage.removeItem(PLACE_KEY);
  return place ?? '#/live';
}
