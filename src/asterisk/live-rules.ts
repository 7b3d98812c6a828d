import type { Rule } from '../calls/model/rules.js';
import { reasonOf } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import type { AmiSession } from './ami.js';
import type { Link } from './link.js';
import { type CompiledRules, RULES_CONTEXT, compileRules } from './rules-dialplan.js';

/**
 * Keeps the PBX's dialplan at the current rules. It adds extensions rather than reload, which would also load whatever
 * the admin is in the middle of editing. A reload brings back the rules of the include file, until the next `update`.
 */
export class LiveRules {
  #compiled?: CompiledRules & { rules: readonly Rule[] };
  #problem: string | null = null;
  #isUpdating = false;

  constructor(
    private readonly ami: Pick<Link<AmiSession>, 'request' | 'isUp' | 'session'>,
    private readonly log: Log,
  ) {}

  /** Why the PBX does not have the rules, or may lose them. */
  get problem(): string | null {
    return this.#problem;
  }

  /** It never rejects. */
  async update(rules: readonly Rule[]): Promise<void> {
    if (this.#isUpdating || !this.ami.isUp) return;
    if (this.#compiled?.rules !== rules) this.#compiled = { ...compileRules(rules), rules };
    this.#isUpdating = true;
    try {
      await this.#install(this.#compiled);
      const isIncluded = (await this.#get('CALLREEL_INCLUDED_RULES')) === this.#compiled.digest;
      this.#report(isIncluded ? null : ONLY_LIVE, 'warn');
    } catch (error) {
      // A link that is down is reported by itself.
      if (this.ami.session) this.#report(`The PBX still has the earlier rules: ${reasonOf(error)}`, 'error');
    } finally {
      this.#isUpdating = false;
    }
  }

  async #install({ digest, priorities }: CompiledRules): Promise<void> {
    // A reload sets the globals before it replaces the extensions, so the global alone could be out of date.
    const isLoaded = !digest || (await this.#get(`DIALPLAN_EXISTS(${RULES_CONTEXT},${digest},1)`)) === '1';
    if (isLoaded && (await this.#get('CALLREEL_RULES')) === digest) return;
    for (const { extension, priority, application, data } of priorities) {
      const place = { Context: RULES_CONTEXT, Extension: extension, Priority: String(priority) };
      const step = { Application: application, ApplicationData: data, Replace: 'yes' };
      await this.ami.request((ami) => ami.action('DialplanExtensionAdd', { ...place, ...step }));
    }
    await this.ami.request((ami) => ami.action('Setvar', { Variable: 'CALLREEL_RULES', Value: digest }));
    this.log.info({ digest }, 'the PBX has the new rules');
  }

  async #get(Variable: string): Promise<string> {
    return (await this.ami.request((ami) => ami.action('Getvar', { Variable }))).value ?? '';
  }

  #report(problem: string | null, level: 'warn' | 'error'): void {
    if (problem && problem !== this.#problem) this.log[level]({}, problem);
    this.#problem = problem;
  }
}

const ONLY_LIVE =
  'The changed rules apply, but Asterisk goes back to the earlier ones if it reloads while serve is down. Run "callreel pbx-config" again.';
