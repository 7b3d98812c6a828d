import { useState } from 'preact/hooks';
import { api, whyRefused } from './data/api.js';
import { explain } from './data/explain.js';
import { farewell, isRemembered, setToken, signOnLink, signOut, storedToken } from './data/session.js';
import logo from './logo.svg';
import { Notice, Waiting } from './parts/layout.js';
import { CallreelError } from '../client/error.js';
import { useAction, useResource } from './data/hooks.js';
import { keepPlace, refusal } from './data/sign-on.js';

const WRONG = 'That is not the token.';

/** A token that came in a link is exchanged for a session, which Sign out can end. */
export function Exchange() {
  const exchange = useResource('session', async (signal) => {
    const given = storedToken();
    const { token } = await api(signal).createSession();
    if (storedToken() === given) setToken(token, isRemembered());
  });
  return <SigningIn error={exchange.error} reload={exchange.reload} />;
}

/** There is no bar yet, so a person who cannot get further needs a way out here. */
export function SigningIn({ error, reload }: { error?: string; reload: () => void }) {
  return (
    <main>
      <Waiting error={error} reload={reload} />
      {error && (
        <div class="row">
          <button onClick={signOut}>Sign out</button>
        </div>
      )}
    </main>
  );
}

export function SignIn() {
  const [problem, setProblem] = useState(refusal);
  const options = useResource('options', (signal) => api(signal).signInOptions()).data;
  const { run } = useAction();
  const news = farewell();

  async function submit(form: FormData): Promise<void> {
    const token = (form.get('token') as string).trim();
    try {
      // Anything else cannot be put in a header.
      if (!/^[!-~]+$/.test(token)) {
        setProblem(WRONG);
        return;
      }
      const session = await api(AbortSignal.timeout(10_000), { token }).createSession();
      setToken(session.token, form.has('remember'));
    } catch (error) {
      const isRefused =
        error instanceof CallreelError && ['unauthorized', 'too_many_failures'].includes(error.code);
      setProblem(isRefused ? whyRefused(error) : explain(error));
    }
  }

  return (
    <main class="sign-in">
      <form
        class="card"
        method="post"
        onSubmit={(event) => {
          event.preventDefault();
          const form = new FormData(event.currentTarget);
          run(() => submit(form));
        }}
      >
        <img src={logo} alt="" width="44" height="44" />
        <h1>Sign in to callreel</h1>
        {news && !problem && (
          <Notice tone={news.tone} title={news.title}>
            {news.text}
          </Notice>
        )}
        {options?.singleSignOn && (
          <a class="button primary" href={signOnLink()} onClick={keepPlace}>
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
