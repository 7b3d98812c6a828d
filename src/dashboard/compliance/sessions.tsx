import { useState } from 'preact/hooks';
import type { Sessions as SessionList } from '../../client/types.js';
import { api } from '../data/api.js';
import { moment } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { Confirm } from '../parts/confirm.js';
import { Card, Failure, Waiting } from '../parts/layout.js';
import { describeGrant } from './grant.js';
import { Holders, REFRESH_MS } from './holders.js';

export function Sessions() {
  const sessions = useResource('sessions', (signal) => api(signal).sessions(), REFRESH_MS);
  const [chosen, choose] = useState<SessionList['items'][number]>();
  return (
    <Card title="Signed in">
      <Waiting {...sessions} />
      {sessions.data && (
        <Holders
          noun="sessions"
          all={sessions.data.items.map((session) => ({
            key: session.id,
            name: session.name,
            badge: session.own && <span class="badge info">You</span>,
            lines: [
              `${session.via === 'sso' ? 'By single sign-on' : 'With a token'} from ${session.address}, since ${moment(session.createdAt)}`,
              `Last seen ${moment(session.usedAt)}${session.expiresAt ? `, ends ${moment(session.expiresAt)}` : ''}`,
            ],
            action: <button onClick={() => choose(session)}>End…</button>,
          }))}
        />
      )}
      {chosen && (
        <Confirm
          title={`End this session of ${chosen.name}?`}
          verb="End session"
          work={() => api().endSession(chosen.id).finally(sessions.reload)}
          onClose={() => choose(undefined)}
        >
          The browser at {chosen.address} is signed out, and the links that it made stop working. To keep them
          from signing in again,{' '}
          {chosen.via === 'sso' ? 'take them out of their groups at the provider.' : 'revoke the token.'}
        </Confirm>
      )}
    </Card>
  );
}

export function People() {
  const people = useResource('people', (signal) => api(signal).people(), REFRESH_MS);
  const { items = [], roles = [], rolesProblem } = people.data ?? {};
  if (rolesProblem)
    return <Failure title="The roles file grants nothing until it is mended." failure={rolesProblem} />;
  if (roles.length === 0 && !people.error) return null;
  return (
    <Card title="Single sign-on">
      <Waiting {...people} />
      <p class="muted">Anyone whom the provider puts in one of these groups has access:</p>
      <ul class="holders">
        {roles.map((role) => (
          <li key={role.group}>
            <div>
              <strong>{role.group}</strong>
              <small class="muted">{describeGrant(role)}</small>
            </div>
          </li>
        ))}
      </ul>
      <p class="muted">These people had one of them when they last signed in:</p>
      <Holders
        noun="people"
        all={items.map(({ name, issuer, subject, groups, signedInAt }) => ({
          key: name,
          name,
          lines: [
            `${groups.join(', ')} · signed in ${moment(signedInAt)}`,
            `Subject ${subject} at ${issuer}`,
          ],
        }))}
      />
    </Card>
  );
}
