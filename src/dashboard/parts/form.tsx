import type { ComponentChildren } from 'preact';

interface Props {
  class?: string;
  label?: string;
  children: ComponentChildren;
  onSubmit: (valueOf: (name: string) => string, form: HTMLFormElement) => void;
}

/** The browser checks the fields, and the page sends them. */
export function Form({ label, onSubmit, ...rest }: Props) {
  return (
    <form
      {...rest}
      aria-label={label}
      autocomplete="off"
      onSubmit={(event) => {
        event.preventDefault();
        const fields = new FormData(event.currentTarget);
        onSubmit((name) => (fields.get(name) as string).trim(), event.currentTarget);
      }}
    />
  );
}
