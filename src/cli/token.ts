import { setTimeout as sleep } from 'node:timers/promises';
import { Command, InvalidArgumentError } from 'commander';
import { REFRESH_MS, RESERVED_NAMES, SCOPES, type Scope } from '../auth/tokens.js';
import { commandActor, withServices } from './installation.js';
import { type Configured, configuredCommand, fail } from './command.js';

/** So that the change holds on every running service by the time the command ends. */
const untilServicesKnow = () => sleep(2 * REFRESH_MS);

export function tokenCommand(): Command {
  const create = configuredCommand('create')
    .description('make a token and print it; it is stored hashed, and cannot be shown again')
    .argument('<name>', 'who holds it, as the audit log will say', parseName)
    .requiredOption('--scopes <list>', `what it may do: some of ${SCOPES.join(',')}`, parseScopes)
    .action((name: string, { config, scopes }: Configured & { scopes: Scope[] }) =>
      withServices(config, async ({ tokens }) => {
        const token = await tokens.create(name, scopes, commandActor());
        if (token) await untilServicesKnow().then(() => console.log(token));
        else fail(`${name}: a token has had this name, and the audit log must mean one holder by it`);
      }),
    );

  const revoke = configuredCommand('revoke')
    .description('end a token, with its links and event streams')
    .argument('<name>')
    .action((name: string, { config }: Configured) =>
      withServices(config, async ({ tokens }) => {
        if (await tokens.revoke(name, commandActor())) await untilServicesKnow();
        else fail(`${name}: no valid token has this name`);
      }),
    );

  const list = configuredCommand('list')
    .description('show each token by name, with its scopes')
    .action(({ config }: Configured) =>
      withServices(config, async ({ tokens }) => {
        for (const { name, scopes, createdAt, revokedAt } of await tokens.list()) {
          console.log(
            [name, scopes.join(), revokedAt ? `revoked ${revokedAt}` : `created ${createdAt}`].join('\t'),
          );
        }
      }),
    );

  return new Command('token')
    .description('manage API tokens')
    .addCommand(create)
    .addCommand(revoke)
    .addCommand(list);
}

function parseName(name: string): string {
  if (!/^[\w.-]{1,64}$/.test(name)) throw new InvalidArgumentError('Use 1 to 64 of A-Z a-z 0-9 _ . -');
  if (RESERVED_NAMES.includes(name)) throw new InvalidArgumentError('callreel uses this name itself.');
  return name;
}

function parseScopes(list: string): Scope[] {
  const names = new Set(list.trim().split(/[\s,]+/));
  const scopes = SCOPES.filter((scope) => names.has(scope));
  if (scopes.length < names.size) throw new InvalidArgumentError(`The scopes are ${SCOPES.join(', ')}.`);
  return scopes;
}
