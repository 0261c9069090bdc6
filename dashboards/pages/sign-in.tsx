import type { TargetedSubmitEvent, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { signIn } from '../client/api.ts';
import { useTitle } from '../ui/route.ts';

export function SignIn({ onSignedIn }: { onSignedIn(): void }): VNode {
  useTitle('Sign in');
  const [error, setError] = useState<Error>();
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const token = String(new FormData(event.currentTarget).get('token')).trim();
    signIn(token).then(onSignedIn, setError);
  };
  return (
    <form class="card sign-in" onSubmit={submit}>
      <h1>Sign in</h1>
      <p class="muted">
        An experiment can run programs, so this testbed asks for the token that it was started with.
      </p>
      <label>
        Token
        <input type="password" name="token" required autocomplete="current-password" />
      </label>
      <button type="submit" class="primary">
        Sign in
      </button>
      {error && (
        <p class="action-error" role="alert">
          {error.message}
        </p>
      )}
    </form>
  );
}
