import type { TokenInfo } from '../data/types.js';

/** What a token or a role may do, and to which calls. */
export function describeGrant({ scopes, limits }: Pick<TokenInfo, 'scopes' | 'limits'>): string {
  const kinds = (['agents', 'queues', 'tags'] as const).flatMap((kind) =>
    limits?.[kind].length ? `${kind} ${limits[kind].join(', ')}` : [],
  );
  return `${scopes.join(', ')} · ${kinds.join('; ') || 'all calls'}`;
}
