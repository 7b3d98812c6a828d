/** In a mask, this stands for each character of a `${...}` or a `$[...]`. Asterisk's files never hold one. */
export const SUBSTITUTED = '\0';

const CLOSERS: Partial<Record<string, string>> = { '{': '}', '[': ']' };

/** Text of the same length without its substitutions, whose commas and brackets are gone before an application looks. */
export function maskOf(text: string): string {
  let [mask, depth, opener] = ['', 0, ''];
  for (let at = 0; at < text.length; at++) {
    const [sign, next] = [text.charAt(at), text.charAt(at + 1)];
    if (!opener && sign === '$' && CLOSERS[next]) opener = next;
    mask += opener ? SUBSTITUTED : sign;
    if (sign === opener) depth++;
    else if (sign === CLOSERS[opener] && --depth === 0) opener = '';
  }
  return mask;
}

/** Splits as Asterisk's applications do: not within brackets or quotes, nor after a backslash. Joined, they are `list`. */
export function argumentsOf(list: string, separator = ','): string[] {
  const mask = maskOf(list);
  const args: string[] = [];
  let [start, round, square, isQuoted] = [0, 0, 0, false];
  for (let at = 0; at < mask.length; at++) {
    const sign = mask[at];
    if (sign === '\\') at++;
    else if (sign === '"') isQuoted = !isQuoted;
    else if (sign === '(' || sign === ')') round = Math.max(0, round + (sign === '(' ? 1 : -1));
    else if (sign === '[' || sign === ']') square = Math.max(0, square + (sign === '[' ? 1 : -1));
    else if (sign === separator && !round && !square && !isQuoted) {
      args.push(list.slice(start, at));
      start = at + 1;
    }
  }
  return [...args, list.slice(start)];
}

/** False if a bracket, a quote or a backslash would swallow an argument that was added at the end. */
export const isClosed = (list: string) => argumentsOf(`${list},`).at(-1) === '';
