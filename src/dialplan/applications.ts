import { SUBSTITUTED, argumentsOf, maskOf } from './arguments.js';

/** An application that a line of the dialplan runs. */
export interface Application {
  /** In lower case, or undefined if a variable supplies it. */
  name?: string;
  data: string;
  /** Where `data` begins in the line. */
  at: number;
  /** Asterisk only warns of a missing last parenthesis. */
  lacksParenthesis: boolean;
}

/** What `text` runs, which begins at `at` in its line. ExecIf and its like give what they run in their turn. */
export function applicationsIn(text: string, at = 0): Application[] {
  const mask = maskOf(text);
  const open = mask.includes('(') ? mask.indexOf('(') : mask.length;
  // Asterisk cuts at the last parenthesis, wherever that is.
  const close = text.lastIndexOf(')');
  const lacksParenthesis = close < open;
  const data = text.slice(open + 1, lacksParenthesis ? undefined : close);
  const label = mask.slice(0, open);
  const name = label.includes(SUBSTITUTED) ? undefined : label.trim().toLowerCase();
  const start = at + open + 1;

  if (name === 'exec' || name === 'tryexec') return applicationsIn(data, start);
  if (name !== 'execif' && name !== 'execiftime') return [{ name, data, at: start, lacksParenthesis }];
  const [condition = ''] = argumentsOf(data, '?');
  const branches = data.slice(condition.length + 1);
  const [ifTrue = ''] = argumentsOf(branches, ':');
  const first = start + condition.length + 1;
  // Without a question mark, the application is somewhere in the old syntax or in a variable.
  if (!branches) return [{ data, at: start, lacksParenthesis }];
  return [
    ...applicationsIn(ifTrue, first),
    ...applicationsIn(branches.slice(ifTrue.length + 1), first + ifTrue.length + 1),
  ];
}

/** An `exten` or a `same` line. `extension` is undefined on the second, and the application begins at `at`. */
export function stepOf(statement: string): { extension?: string; at: number } | undefined {
  const [head, extension, priority = ''] =
    /^(?:exten\s*=>?\s*((?:\[[^\]]*\]|\\.|[^,[\\])*),|same\w*\s*=>?)([^,]*),\s*/i.exec(statement) ?? [];
  return head === undefined || priority.trim() === 'hint' ? undefined : { extension, at: head.length };
}
