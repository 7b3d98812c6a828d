import { Command, InvalidArgumentError } from 'commander';
import { RESERVED_NAMES, TOKEN_NAME, type TokenInfo, untilServicesKnow } from '../auth/tokens.js';
import { SCOPES, type Scope, parseNames, parseScopes, toLimits } from '../auth/visibility.js';
import { LIMIT_KINDS, type Limits } from '../db/calls/limits.js';
import { reasonOf } from '../lib/errors.js';
import { commandActor, withServices } from './installation.js';
import { type Configured, configuredCommand, fail } from './command.js';
import { DAY_MS, HOUR_MS } from '../lib/time.js';

export function tokenCommand(): Command {
  const create = configuredCommand('create')
    .description('make a token and print it; it is stored hashed, and cannot be shown again')
    .argument('<name>', 'who holds it, as the audit log will say', parseName)
    .requiredOption('--scopes <list>', `what it may do: some of ${SCOPES.join(',')}`, asOption(parseScopes))
    .option('--agents <list>', 'only the calls of these endpoints', asOption(parseNames))
    .option('--queues <list>', 'or those that entered these queues', asOption(parseNames))
    .option('--tags <list>', 'or those with these tags', asOption(parseNames))
    .option('--expires <time>', 'how long it lasts, such as 90d', asOption(parseExpiry))
    .action(
      (
        name: string,
        {
          config,
          scopes,
          expires,
          ...limits
        }: Configured & Partial<Limits> & { scopes: Scope[]; expires?: number },
      ) =>
        withServices(config, async ({ tokens }) => {
          const token = await tokens.create(name, scopes, commandActor(), {
            limits: toLimits(limits),
            expiresAt: expires,
          });
          if (token) await untilServicesKnow().then(() => console.log(token));
          else fail(`${name}: a token has had this name, and the audit log must mean one holder by it`);
        }),
    );

  const revoke = configuredCommand('revoke')
    .description('end a token, with its sessions, links and event streams')
    .argument('<name>')
    .action((name: string, { config }: Configured) =>
      withServices(config, async ({ tokens }) => {
        if (await tokens.revoke(name, commandActor())) await untilServicesKnow();
        else fail(`${name}: no valid token has this name`);
      }),
    );

  const list = configuredCommand('list')
    .description('show each token by name, with its scopes, last use and limits')
    .action(({ config }: Configured) =>
      withServices(config, async ({ tokens }) => {
        for (const token of await tokens.list()) console.log(describe(token));
      }),
    );

  return new Command('token')
    .description('manage API tokens')
    .addCommand(create)
    .addCommand(revoke)
    .addCommand(list);
}

function parseName(name: string): string {
  if (!TOKEN_NAME.test(name)) throw new InvalidArgumentError('Use 1 to 64 of A-Z a-z 0-9 _ . -');
  if (RESERVED_NAMES.includes(name)) throw new InvalidArgumentError('callreel uses this name itself.');
  return name;
}

const asOption =
  <Value>(parse: (text: string) => Value) =>
  (text: string, earlier?: unknown): Value => {
    try {
      if (earlier) throw new Error('give it once, with commas between the names');
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(`Please check it: ${reasonOf(error)}.`);
    }
  };

const UNIT_MS: Partial<Record<string, number>> = { s: 1000, m: 60_000, h: HOUR_MS, d: DAY_MS };

function parseExpiry(text: string): number {
  const [, count = '', unit = ''] = /^([1-9]\d{0,4})([smhd])$/.exec(text) ?? [];
  if (!count) throw new Error('give up to 99999 and a unit, such as 90d, 12h, 30m or 45s');
  return Date.now() + Number(count) * (UNIT_MS[unit] ?? 0);
}

function describe({ name, scopes, limits, createdAt, revokedAt, expiresAt, usedAt }: TokenInfo): string {
  const limited = LIMIT_KINDS.flatMap((kind) =>
    limits?.[kind].length ? `${kind} ${limits[kind].join()}` : [],
  );
  const expiry = expiresAt
    ? [`${Date.parse(expiresAt) > Date.now() ? 'expires' : 'expired'} ${expiresAt}`]
    : [];
  const state = revokedAt ? `revoked ${revokedAt}` : `created ${createdAt}`;
  return [name, scopes.join(), state, usedAt ? `used ${usedAt}` : 'never used', ...expiry, ...limited].join(
    '\t',
  );
}
