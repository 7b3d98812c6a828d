import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';

const ROOT = new URL('../../', import.meta.url);
const FENCED = /^( *)```.*\n[^]*?^\1```/gm;
const RELATIVE_LINK = /\]\((?![a-z]+:)([^)\s]+)\)/g;
const SOURCE_PATH = /`((?:src|test|asterisk-conf|deploy)\/[^`\s]*)`/g;

const docs = readdirSync(new URL('docs', ROOT)).filter((name) => name.endsWith('.md'));
const pages = docs.map((name) => `docs/${name}`);

/** A comment in a code block looks like a heading, so the blocks are left out. */
const proseOf = (file: URL) => readFileSync(file, 'utf8').replace(FENCED, '');

const allOf = (pattern: RegExp, file: URL) => [...proseOf(file).matchAll(pattern)].map(([, found]) => found);

/** The anchors that GitHub gives to a page's headings. */
const anchorsOf = (file: URL) =>
  allOf(/^#+ (.*)/gm, file).map(
    (heading) =>
      `#${heading
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-')}`,
  );

const leadsSomewhere = (link: URL) => existsSync(link) && (!link.hash || anchorsOf(link).includes(link.hash));

/** Jest is given a test file without its ending. */
const isInRepository = (path: string) =>
  [path, `${path}.test.ts`].some((name) => existsSync(new URL(name, ROOT)));

describe.each(['README.md', 'CHANGELOG.md', ...pages])('%s', (page) => {
  const file = new URL(page, ROOT);

  test('every relative link leads to a file, and to a heading if it names one', () => {
    expect(allOf(RELATIVE_LINK, file).filter((link) => !leadsSomewhere(new URL(link, file)))).toEqual([]);
  });

  test('every source path that it cites exists', () => {
    expect(allOf(SOURCE_PATH, file).filter((path) => !isInRepository(path))).toEqual([]);
  });
});

test('the README links to every page', () => {
  const links = allOf(RELATIVE_LINK, new URL('README.md', ROOT));
  expect(pages.filter((page) => !links.includes(page))).toEqual([]);
});
