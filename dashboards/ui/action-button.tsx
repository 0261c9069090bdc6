import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

interface ActionButtonProps {
  action(): Promise<void>;
  primary?: boolean;
  disabled?: boolean;
  label?: string;
  /** Asked of the user first. */
  question?: string;
  children: ComponentChildren;
}

/** Ignores clicks while its action is under way, and shows why the action failed. */
export function ActionButton(props: ActionButtonProps): VNode {
  const { action, primary, disabled, label, question, children } = props;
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
      <button
        type="button"
        class={primary ? 'primary' : undefined}
        aria-label={label}
        aria-busy={outcome === 'pending'}
        disabled={disabled}
        onClick={act}
      >
        {children}
      </button>
      {outcome instanceof Error && (
        <p class="action-error" role="alert">
          {outcome.message}
        </p>
      )}
    </>
  );
}
