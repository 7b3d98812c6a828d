/** What Asterisk makes of one line of a file. Text is latin1, so that each character is one byte of the file. */
export interface Statement {
  line: number;
  /** Without comments and outer blanks, and with `;` for `\;`. */
  text: string;
  /** The whole line, without its line feed. */
  raw: string;
  /** The parts of `raw` that are in `text`. */
  spans: Span[];
}

type Span = [from: number, to: number];

const BOM = '\xef\xbb\xbf';

/** The lines that are not blank, by the rules of Asterisk's main/config.c. */
export function statementsOf(source: string): Statement[] {
  let depth = 0;

  /** `;--` opens a block comment unless a third dash follows, and `--;` closes one. They nest. */
  function codeIn(raw: string, start: number): Span[] {
    const spans: Span[] = [];
    let [from, scanned] = [start, start];
    for (let at; (at = raw.indexOf(';', scanned)) >= 0;) {
      const before = raw.slice(scanned, at);
      scanned = at + 1;
      if (before.endsWith('\\')) {
        if (depth === 0) spans.push([from, at - 1]);
        from = at;
      } else if (raw.startsWith(';--', at) && raw[at + 3] !== '-') {
        if (depth++ === 0) spans.push([from, at]);
        scanned = at + 3;
      } else if (depth === 0) return [...spans, [from, at]];
      else if (before.endsWith('--') && --depth === 0) from = scanned;
    }
    return depth === 0 ? [...spans, [from, raw.length]] : spans;
  }

  return source.split('\n').flatMap((raw, index) => {
    const spans = stripped(raw, codeIn(raw, index === 0 && raw.startsWith(BOM) ? BOM.length : 0));
    const text = spans.map((span) => raw.slice(...span)).join('');
    return text ? { line: index + 1, text, raw, spans } : [];
  });
}

/** JavaScript's trim would also take the byte A0, with which many UTF-8 letters end. */
function stripped(raw: string, spans: Span[]): Span[] {
  for (const span of spans) {
    while (span[0] < span[1] && raw.charAt(span[0]) <= ' ') span[0]++;
    if (span[0] < span[1]) break;
  }
  for (const span of spans.toReversed()) {
    while (span[0] < span[1] && raw.charAt(span[1] - 1) <= ' ') span[1]--;
    if (span[0] < span[1]) break;
  }
  return spans;
}

/** The place in `raw` just after the first `count` characters of `text`. */
export function placeAfter({ spans, raw }: Statement, count: number): number {
  for (const [from, to] of spans) {
    if (count <= to - from) return from + count;
    count -= to - from;
  }
  return raw.length;
}

export const asUtf8 = (latin1: string) => Buffer.from(latin1, 'latin1').toString();
