import { useLayoutEffect, useRef } from 'preact/hooks';
import { CallView } from './calls/call-view.js';
import { CallsView } from './calls/calls-view.js';
import { ComplianceView } from './compliance/compliance-view.js';
import { sentence } from './data/format.js';
import { ownEndpoint, useCan, useMe } from './data/me.js';
import { link, useRoute } from './data/route.js';
import { signOut } from './data/session.js';
import { AgentView } from './live/agent-view.js';
import { Connection } from './live/connection.js';
import { LiveView } from './live/live-view.js';
import logo from './logo.svg';
import { Icon } from './parts/icon.js';
import { Lacking } from './parts/layout.js';
import { QualityView } from './quality/quality-view.js';
import { FlaggedCount } from './scan/flagged-count.js';

const VIEWS = ['live', 'calls', 'quality', 'compliance'] as const;

function switchTheme(): void {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme
    ? dataset.theme === 'dark'
    : matchMedia('(prefers-color-scheme: dark)').matches;
  localStorage.setItem('callreel.theme', (dataset.theme = isDark ? 'light' : 'dark'));
}

export function Shell() {
  const { view, id, query } = useRoute();
  const me = useMe();
  const canRead = useCan('read');
  const endpoint = ownEndpoint(me);

  // As after a real page load, the keyboard starts from the top of the new view.
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view, id]);

  function content() {
    if (endpoint && (view === 'live' || !canRead)) return <AgentView endpoint={endpoint} />;
    if (view === 'compliance') return <ComplianceView id={id} query={query} />;
    if (!canRead)
      return (
        <div class="card">
          <Lacking scope="read" to="see calls" />
        </div>
      );
    if (view === 'quality') return <QualityView query={query} />;
    if (view !== 'calls') return <LiveView query={query} />;
    return id ? <CallView key={id} id={id} query={query} /> : <CallsView query={query} />;
  }

  return (
    <>
      <header class="bar">
        <a class="brand" href={link('live')}>
          <img src={logo} alt="" width="26" height="26" /> <span>callreel</span>
        </a>
        <nav aria-label="Views">
          {(endpoint && !canRead ? [] : VIEWS).map((name) => (
            <a key={name} href={link(name)} aria-current={name === view && 'page'}>
              <Icon name={name} /> {sentence(name)}
            </a>
          ))}
        </nav>
        <FlaggedCount />
        {canRead && <Connection />}
        <span class="me" title={`Signed in as ${me.name}, with the scopes ${me.scopes.join(', ')}`}>
          {me.name}
        </span>
        <button class="plain" aria-label="Switch theme" title="Switch theme" onClick={switchTheme}>
          <Icon name="theme" />
        </button>
        <button class="plain" aria-label="Sign out" title="Sign out" onClick={signOut}>
          <Icon name="leave" />
        </button>
      </header>
      <main ref={main} tabIndex={-1}>
        {content()}
      </main>
    </>
  );
}
