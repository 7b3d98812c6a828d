import { useState } from 'preact/hooks';
import { api, explain, setToken } from './data/api.js';
import logo from './logo.svg';
import { Notice } from './parts/layout.js';
import { CallreelError } from '../client/error.js';
import { useResource } from './data/hooks.js';
import { keepPlace, refusal } from './data/sign-on.js';

const WRONG = 'That is not the token.';

export function SignIn() {
  const [problem, setProblem] = useState(refusal);
  const options = useResource('options', (signal) => api(signal).signInOptions()).data;

  async function submit(form: FormData): Promise<void> {
    const token = (form.get('token') as string).trim();
    try {
      // Anything else cannot be put in a header.
      if (!/^[!-~]+$/.test(token)) {
        setProblem(WRONG);
        return;
      }
      await api(AbortSignal.timeout(10_000), { token }).me();
      setToken(token, form.has('remember'));
    } catch (error) {
      setProblem(error instanceof CallreelError && error.code === 'unauthorized' ? WRONG : explain(error));
    }
  }

  return (
    <main class="sign-in">
      <form
        class="card"
        method="post"
        onSubmit={(event) => {
          event.preventDefault();
          void submit(new FormData(event.currentTarget));
        }}
      >
        <img src={logo} alt="" width="44" height="44" />
        <h1>Sign in to callreel</h1>
        {options?.singleSignOn && (
          <a class="button primary" href="auth/sign-in" onClick={keepPlace}>
            Sign in with single sign-on
          </a>
        )}
        <p class="muted">
          Use a token from <code>callreel token create</code>, or the server’s{' '}
          <code>CALLREEL_ADMIN_TOKEN</code>.
        </p>
        <label class="field">
          Token
          <input name="token" type="password" autocomplete="current-password" required autofocus />
        </label>
        <label class="row">
          <input name="remember" type="checkbox" /> Stay signed in on this device
        </label>
        {problem && <Notice tone="bad" title={problem} />}
        <button class="primary">Sign in</button>
      </form>
    </main>
  );
}
