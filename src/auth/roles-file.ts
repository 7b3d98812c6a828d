import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { SettingsError } from '../settings/error.js';
import { linesOf, readTextFile } from '../settings/text-file.js';
import { type Grant, type Scope, parseNames, parseScopes, toLimits } from './visibility.js';
import { LIMIT_KINDS, type Limits } from '../db/calls/limits.js';

export type Roles = Map<string, Grant>;

type Section = Partial<Limits> & { scopes?: Scope[]; line: number };

const FRESH_MS = 1000;

/** A `[group]` line, and then its `name = list` lines. Anything else is a mistake, since a lost limit would grant every call. */
export function parseRoles(text: string, file: string): Roles {
  const sections = new Map<string, Section>();
  const mistake = (line: number, what: string) => new SettingsError(`${file}, line ${line}: ${what}`);
  let section: Section | undefined;
  for (const [index, whole] of linesOf(text).entries()) {
    const line = /^\[.*\]$/.test(whole) ? whole : whole.replace(/(^|\s)[#;].*/, '').trim();
    if (line === '') continue;
    const group = /^\[(.+)\]$/.exec(line)?.[1]?.trim();
    try {
      if (group && sections.has(group)) throw new Error(`[${group}] is there twice`);
      if (group) sections.set(group, (section = { line: index + 1 }));
      else assign(section, line);
    } catch (error) {
      throw mistake(index + 1, reasonOf(error));
    }
  }
  return new Map(
    [...sections].map(([group, { scopes, line, ...limits }]) => {
      if (!scopes) throw mistake(line, `[${group}] has no "scopes" line`);
      return [group, { scopes, limits: toLimits(limits) }];
    }),
  );
}

function assign(section: Section | undefined, line: string): void {
  const [, given = '', list = ''] = /^(\w+)\s*=(.*)$/.exec(line) ?? [];
  const name = (['scopes', ...LIMIT_KINDS] as const).find((each) => each === given.toLowerCase());
  if (!name)
    throw new Error('expected [GROUP], or one of scopes, agents, queues and tags with "=" and a list');
  if (!section) throw new Error('a [GROUP] line must come first');
  if (section[name]) throw new Error(`"${name}" is there twice in this group`);
  if (name === 'scopes') section.scopes = parseScopes(list);
  else section[name] = parseNames(list);
}

export const readRoles = (file: string) => parseRoles(readTextFile(file, 'roles file'), file);

/** The roles as they were last saved. While the file has a mistake there are none: it may have been meant to take one away. */
export class RolesFile {
  #last = { at: -Infinity, roles: new Map() as Roles, complaint: '' };

  constructor(
    private readonly file: string,
    private readonly log: Log,
  ) {
    this.current();
  }

  /** What was wrong with the file when it was last read, if anything. */
  get mistake(): string {
    return this.#last.complaint;
  }

  current(): Roles {
    const at = performance.now();
    if (at - this.#last.at < FRESH_MS) return this.#last.roles;
    try {
      this.#last = { at, roles: readRoles(this.file), complaint: '' };
    } catch (error) {
      const reason = reasonOf(error);
      if (reason !== this.#last.complaint)
        this.log.error({ reason }, 'the roles file grants nothing until this is fixed');
      this.#last = { at, roles: new Map(), complaint: reason };
    }
    return this.#last.roles;
  }
}
