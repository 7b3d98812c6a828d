import { argumentsOf } from './arguments.js';

/** How many commas a variable holds, or NaN if that varies. It has only the variables that hold some. */
export type ListVariables = Map<string, number>;

const GLOBAL = /^([\w-]+)\s*=>?(.*)/;
/** In ExecIf, another application may follow after a colon. */
const SET = /\bSet\((?:(?:GLOBAL|LOCAL)\()?_*([\w-]+)\)?=(.*?)(?:\):\w+\(|$)/i;

/** The variables that the dialplan is seen to fill with several arguments, as in `TIMEOUT = ,30`. */
export function listVariablesOf(lines: { section: string; text: string }[]): ListVariables {
  const commas: ListVariables = new Map();
  for (const { section, text } of lines) {
    const [, name, value = ''] = (/^globals$/i.test(section) ? GLOBAL : SET).exec(text) ?? [];
    const count = argumentsOf(value).length - 1;
    if (name) commas.set(name, (commas.get(name) ?? count) === count ? count : NaN);
  }
  return new Map([...commas].filter(([, count]) => count !== 0));
}

/** Stands for a variable whose commas cannot be counted. A line never holds one. */
export const UNCOUNTED = '\n';

/** Text of the same length, with each such variable's commas in its place. */
export const withCommas = (text: string, lists: ListVariables) =>
  text.replace(/\$\{(?:(?:GLOBAL|LOCAL)\()?([\w-]+)\)?\}/g, (variable, name: string) => {
    const count = lists.get(name);
    if (count === undefined) return variable;
    return (count < variable.length ? ','.repeat(count) : UNCOUNTED).padEnd(variable.length, '_');
  });
