import { hash } from 'node:crypto';
import { CONDITIONS, type Condition, type Rule } from '../calls/model/rules.js';

export const RULES_CONTEXT = 'callreel-rules';

export interface Priority {
  extension: string;
  priority: number;
  application: string;
  data: string;
}

export interface CompiledRules {
  /** Empty if there are no rules. */
  digest: string;
  /** The last one puts the others in force. */
  priorities: Priority[];
}

/** Asterisk reads 1,024 bytes of an AMI header. */
const LONGEST_PATTERN = 700;

/** A number stands alone, or in a dial string or a SIP address. dialplan/rules.conf sets these variables. */
const numberIn = (text: string) => (pattern: string) =>
  `"(^|/|&|sip.)(${pattern})([@&]|$)" \${URIDECODE(${text})}`;

const TESTS: Record<Condition, (pattern: string) => string> = {
  direction: (pattern) => `"^(${pattern})$" \${cr_direction}`,
  from: numberIn('${cr_from}'),
  to: numberIn('${cr_callee}'),
  number: numberIn('${cr_from}&${cr_callee}'),
  endpoint: (pattern) => `"^[^/]+/(${pattern})(-[0-9a-f]+(.[12])?|/.*)$" \${IMPORT(\${cr_leg},CHANNEL)}`,
};

type Step = [application: string, data: string];

/** The rules as dialplan, which is their only evaluator. The extension is named by its digest, so versions can stand side by side. */
export function compileRules(rules: readonly Rule[]): CompiledRules {
  const steps: Step[] = [];
  for (const rule of rules) steps.push(...stepsOf(rule, steps.length + 1));
  const digest = rules.length > 0 ? hash('sha256', JSON.stringify(steps)).slice(0, 12) : '';
  const own = digest ? [...steps, ['Return', ''] satisfies Step] : [];
  return {
    digest,
    priorities: [
      ...own.map(([application, data], index) => ({
        extension: digest,
        priority: index + 1,
        application,
        data,
      })),
      { extension: 's', priority: 1, application: digest ? 'Goto' : 'Return', data: digest && `${digest},1` },
    ],
  };
}

/** As extensions.conf has them. With no rules the context is empty, which spares each call the routine. */
export const formatRules = ({ digest, priorities }: CompiledRules) =>
  (digest ? priorities : [])
    .map(
      ({ extension, priority, application, data }) =>
        `exten => ${extension},${priority},${application}(${data})`,
    )
    .join('\n');

function stepsOf({ line, when, begins, announcement = '', beepSeconds, tags }: Rule, first: number): Step[] {
  const conditions = CONDITIONS.flatMap((name) => (when[name] ? [joined(when[name]).map(TESTS[name])] : []));
  const beep = beepSeconds ? `,cr_beep=${beepSeconds}` : '';
  const actions: Step[] = [
    ['MSet', `CALLREEL_RULE=${line},cr_begins=${begins},__CALLREEL_ANNOUNCE=${announcement}${beep}`],
    ...tags.map((tag): Step => ['Gosub', `callreel-rule,tag,1(${tag})`]),
    ['Return', ''],
  ];
  const nextRule = first + conditions.flat().length + actions.length;
  let nextCondition = first;
  const tests = conditions.flatMap((parts) => {
    nextCondition += parts.length;
    return parts.map((part, index): Step => {
      const branch = index < parts.length - 1 ? nextCondition : `:${nextRule}`;
      return ['GotoIf', `\${REGEX(${part})}?${branch}`];
    });
  });
  return [...tests, ...actions];
}

/** Alternatives, in as few expressions as will hold them. */
function joined(patterns: string[]): string[] {
  const parts: string[] = [];
  for (const pattern of patterns) {
    const last = parts.at(-1);
    if (last && last.length + pattern.length < LONGEST_PATTERN)
      parts[parts.length - 1] = `${last}|${pattern}`;
    else parts.push(pattern);
  }
  return parts;
}
