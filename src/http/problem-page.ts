import type { Request, Response } from 'express';

const STYLE =
  ':root{color-scheme:light dark}body{font:1rem/1.5 system-ui,sans-serif;max-width:32rem;margin:15vh auto;padding:0 1rem;overflow-wrap:anywhere}';

/** Some HTTP libraries prefer HTML by default, but a browser that opens an address sends no bearer token. */
export const wantsPage = (request: Request) =>
  request.accepts(['json', 'html']) === 'html' && !/^bearer /i.test(request.get('authorization') ?? '');

function wordsOf(request: Request, status: number, detail: string): [title: string, text: string] {
  if (status === 401 && 'ticket' in request.query)
    return ['This link no longer works', 'It has expired, or was withdrawn. Ask its sender for a new one.'];
  if (status === 401)
    return ['This address cannot be opened', 'It does not exist, or is only for those who are signed in.'];
  if (status === 400 || status === 405)
    return ['This address cannot be opened', 'Check that all of it was copied, and nothing else.'];
  return [status < 500 ? 'This address cannot be opened' : 'callreel cannot do this now', detail];
}

const escaped = (text: string) => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** What a person sees in place of the problem's JSON. */
export function sendProblemPage(request: Request, response: Response, detail: string): void {
  const [title, text] = wordsOf(request, response.statusCode, detail);
  // Relative, since a proxy may have mounted callreel in a folder.
  const home = `./${'../'.repeat(Math.max(0, request.path.split('/').length - 2))}`;
  response.removeHeader('Content-Disposition');
  response.set('Content-Security-Policy', "default-src 'none'; style-src 'unsafe-inline'").type('html')
    .send(`<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · callreel</title>
<style>${STYLE}</style>
<h1>${title}</h1>
<p>${escaped(text)}</p>
<p><a href="${home}">Open callreel</a></p>
</html>
`);
}
