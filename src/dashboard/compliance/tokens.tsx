import { useState } from 'preact/hooks';
import { api, now } from '../data/api.js';
import { moment } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import type { TokenInfo } from '../data/types.js';
import { Confirm } from '../parts/confirm.js';
import { Card, Waiting } from '../parts/layout.js';
import { describeGrant } from './grant.js';
import { Holders, REFRESH_MS } from './holders.js';
import { NewToken } from './new-token.js';

/** Why it no longer works. */
function endOf({ revokedAt, expiresAt }: TokenInfo): string | undefined {
  if (revokedAt) return `Revoked ${moment(revokedAt)}`;
  return expiresAt && Date.parse(expiresAt) <= now() ? `Expired ${moment(expiresAt)}` : undefined;
}

export function Tokens() {
  const tokens = useResource('tokens', async (signal) => (await api(signal).tokens()).items, REFRESH_MS);
  const [chosen, choose] = useState<string>();
  const holders = tokens.data?.map((token) => {
    const { name, usedAt, expiresAt } = token;
    const end = endOf(token);
    const validity = expiresAt ? `Until ${moment(expiresAt)}` : 'Active';
    return {
      key: name,
      name,
      isOver: Boolean(end),
      badge: <span class={`badge ${end ? 'bad' : 'good'}`}>{end ?? validity}</span>,
      lines: [describeGrant(token), usedAt ? `Last used ${moment(usedAt)}` : 'Never used'],
      action: !end && <button onClick={() => choose(name)}>Revoke…</button>,
    };
  });
  return (
    <Card title="Tokens">
      <p class="muted">
        Besides these, the server’s <code>CALLREEL_ADMIN_TOKEN</code> may do everything, as admin.
      </p>
      <Waiting {...tokens} />
      {holders && <Holders noun="tokens" all={holders.sort((a, b) => Number(a.isOver) - Number(b.isOver))} />}
      <NewToken onCreated={tokens.reload} />
      {chosen && (
        <Confirm
          title={`Revoke the token ${chosen}?`}
          verb="Revoke"
          work={() => api().revokeToken(chosen).finally(tokens.reload)}
          onClose={() => choose(undefined)}
        >
          Whoever uses it can no longer pause or do anything else, and its sessions and links end. This cannot
          be undone.
        </Confirm>
      )}
    </Card>
  );
}
