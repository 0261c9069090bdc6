import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button } from './controls.tsx';

interface ActionButtonProps {
  text: string;
  action(): Promise<void>;
  primary?: boolean;
  disabled?: boolean;
  label?: string;
  /** Asked of the user first. */
  question?: string;
}

/** Ignores clicks while its action is under way, and shows why the action failed. */
export function ActionButton({
  action,
  primary,
  label,
  question,
  ...button
}: ActionButtonProps): VNode {
  const [outcome, setOutcome] = useState<'pending' | Error>();
  const act = async (): Promise<void> => {
    if (outcome === 'pending' || (question && !confirm(question))) return;
    setOutcome('pending');
    setOutcome(
      await action().then(
        () => undefined,
        (error: Error) => error,
      ),
    );
  };
  return (
    <>
      <Button
        {...button}
        class={primary ? 'primary' : undefined}
        aria-label={label}
        aria-busy={outcome === 'pending'}
        onClick={act}
      />
      {outcome instanceof Error && (
        <p class="action-error" role="alert">
          {outcome.message}
        </p>
      )}
    </>
  );
}
