import { readdirSync, readFileSync } from 'node:fs';

export interface Block {
  page: string;
  text: string;
}

const ROOT = new URL('../../', import.meta.url);
const FENCED = /^( *)```.*\n([^]*?)^\1```/gm;
const DIALPLAN_LINE = /^\s*(exten|same)\s*=>/m;

const docs = readdirSync(new URL('docs', ROOT)).filter((name) => name.endsWith('.md'));

/** Every fenced block of the manual that holds dialplan. */
export const blocks: Block[] = ['README.md', ...docs.map((name) => `docs/${name}`)].flatMap((page) =>
  [...readFileSync(new URL(page, ROOT), 'utf8').matchAll(FENCED)]
    .map(([, , text]) => ({ page, text }))
    .filter(({ text }) => DIALPLAN_LINE.test(text)),
);

/** The one block on a page that holds this text. */
export function blockOf(page: string, mark: string): Block {
  const found = blocks.filter((block) => block.page === page && block.text.includes(mark));
  if (found.length !== 1) throw new Error(`${page} has ${found.length} dialplan blocks with "${mark}"`);
  return found[0];
}

/**
 * The examples share names, and play side by side on one PBX. So each scene's copy gets a prefix on its
 * contexts and on the names given. Nothing else is changed.
 */
export function withPrefix(prefix: string, dialplan: string, names: string[]): string {
  const contexts = [...dialplan.matchAll(/^\s*\[(?!globals)([\w-]+)\]/gm)].map(([, name]) => name);
  const own = new Set([...contexts, ...names]);
  return dialplan.replace(/[\w-]+/g, (word) => (own.has(word) ? `${prefix}-${word}` : word));
}
