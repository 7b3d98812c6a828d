import { render } from 'preact';
import { useEvent } from './data/hooks.js';
import { SignedIn, useFollowedMe } from './data/me.js';
import { Queries } from './data/queries.js';
import { isSession, storedToken, takeLinkedToken } from './data/session.js';
import { takePlace } from './data/sign-on.js';
import { Shell } from './shell.js';
import { Exchange, SignIn, SigningIn } from './sign-in.js';
import './styles/base.css';
import './styles/shell.css';
import './styles/parts.css';
import './styles/live.css';
import './styles/calls.css';
import './styles/player.css';
import './styles/review.css';
import './styles/scan.css';
import './styles/quality.css';
import './styles/compliance.css';
import './styles/access.css';

/** A link may carry the token in its fragment, which is then wiped from the address bar. */
function takeToken(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (!token) return;
  history.replaceState(null, '', takePlace());
  takeLinkedToken(token);
}

/** Nothing else is asked for until it is known what the token may do. */
function Session() {
  const me = useFollowedMe();
  if (!me.data) return <SigningIn error={me.error} reload={me.reload} />;
  return (
    <SignedIn.Provider value={me.data}>
      <Shell />
    </SignedIn.Provider>
  );
}

function App() {
  useEvent('token');
  const token = storedToken();
  const Page = !token ? SignIn : isSession(token) ? Session : Exchange;
  return (
    <Queries key={token}>
      <Page />
    </Queries>
  );
}

takeToken();
addEventListener('hashchange', takeToken);
document.documentElement.dataset.theme = localStorage.getItem('callreel.theme') ?? '';
render(<App />, document.body);
