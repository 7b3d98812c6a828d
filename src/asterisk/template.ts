/** A macro's text may use its parameters as macros. */
export interface Macro {
  parameters: string[];
  text: string;
}

export type Macros = Partial<Record<string, Macro>>;

/** Reads definitions of the form `NAME(parameter,...) = text`, one on each line. */
export function parseMacros(file: string): Macros {
  const definitions = [...file.matchAll(/^(\w+)(?:\((.*?)\))? = (.*)/gm)];
  return Object.fromEntries(
    definitions.map(([, name = '', parameters, text = '']) => [
      name,
      { parameters: parameters?.split(',') ?? [], text },
    ]),
  );
}

/** Replaces each `{{NAME}}` and `{{NAME(argument,...)}}`. A value is put in as it is, and never expanded. */
export function expand(template: string, macros: Macros, values: Partial<Record<string, string>>): string {
  const use = /\{\{(\w+)(\(|\}\})/.exec(template);
  if (!use) return template;
  const [opening, name = ''] = use;
  const afterName = template.slice(use.index + opening.length);
  const { args, rest } = opening.endsWith('(') ? readArguments(afterName) : { args: [], rest: afterName };

  let text = values[name];
  if (text === undefined) {
    const macro = macros[name];
    if (macro?.parameters.length !== args.length) throw new Error(`no macro ${name} takes these arguments`);
    const given = macro.parameters.map((parameter, index) => [
      parameter,
      expand(args[index] ?? '', macros, values),
    ]);
    text = expand(macro.text, macros, { ...values, ...Object.fromEntries(given as [string, string][]) });
  }
  return template.slice(0, use.index) + text + expand(rest, macros, values);
}

/** Splits at the commas outside brackets, up to the closing `)}}`. */
function readArguments(text: string): { args: string[]; rest: string } {
  const args: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(/[(),]/g)) {
    if (depth === 0 && mark !== '(') {
      args.push(text.slice(start, index));
      start = index + 1;
      if (mark === ')') return { args, rest: text.slice(index + ')}}'.length) };
    } else if (mark !== ',') {
      depth += mark === '(' ? 1 : -1;
    }
  }
  throw new Error(`a macro's arguments are not closed: ${text.slice(0, 60)}`);
}
