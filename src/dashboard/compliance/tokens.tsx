import { day, moment } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { link } from '../data/route.js';
import { Card, Waiting } from '../parts/layout.js';
import { api, now } from '../data/api.js';

export function Tokens() {
  const tokens = useResource('tokens', async (signal) => (await api(signal).tokens()).items);
  return (
    <Card title="Tokens" aside="Managed by command">
      <Waiting {...tokens} />
      {Boolean(tokens.data?.length) && (
        <table>
          <thead>
            <tr>
              {['Name', 'Scopes', 'Calls', 'Last used', 'State'].map((name) => (
                <th key={name}>{name}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {tokens.data?.map(({ name, scopes, limits, usedAt, expiresAt, revokedAt }, index) => (
              <tr key={index}>
                <th scope="row">
                  <a href={link('compliance/audit', { actor: name })} title="What it has done">
                    {name}
                  </a>
                </th>
                <td>{scopes.join(', ')}</td>
                <td>
                  {limits
                    ? Object.entries(limits)
                        .flatMap(([kind, names]) => (names.length > 0 ? `${kind} ${names.join(', ')}` : []))
                        .join('; ')
                    : 'All'}
                </td>
                <td>{usedAt ? moment(usedAt) : 'Never'}</td>
                <td>
                  {revokedAt ? (
                    <span class="muted">Revoked {day(revokedAt)}</span>
                  ) : expiresAt && Date.parse(expiresAt) <= now() ? (
                    <span class="muted">Expired {day(expiresAt)}</span>
                  ) : (
                    <span class="badge good">{expiresAt ? `Until ${day(expiresAt)}` : 'Active'}</span>
                  )}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <p class="muted">
        Give each person a token of their own, so that the audit log names them:{' '}
        <code>callreel token create NAME --scopes read,listen</code>
      </p>
    </Card>
  );
}
