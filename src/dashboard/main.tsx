import { render } from 'preact';
import { setToken, storedToken } from './data/api.js';
import { useEvent } from './data/hooks.js';
import { Shell } from './shell.js';
import { SignIn } from './sign-in.js';
import './styles/base.css';
import './styles/shell.css';
import './styles/parts.css';
import './styles/live.css';
import './styles/calls.css';
import './styles/player.css';
import './styles/quality.css';

/** A link may carry the token in its fragment, which is then wiped from the address bar. */
function takeToken(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (!token) return;
  history.replaceState(null, '', '#/live');
  setToken(token);
}

function App() {
  useEvent('token');
  return storedToken() ? <Shell /> : <SignIn />;
}

takeToken();
addEventListener('hashchange', takeToken);
document.documentElement.dataset.theme = localStorage.getItem('callreel.theme') ?? '';
render(<App />, document.body);
