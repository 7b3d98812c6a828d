import type { ComponentChildren } from 'preact';

interface Props {
  class?: string;
  label?: string;
  children: ComponentChildren;
  /** `reset` empties the form, unless the person has begun to type the next thing. */
  onSubmit: (valueOf: (name: string) => string, form: { reset: () => void }) => void;
}

const contentOf = (form: HTMLFormElement) => {
  const values: unknown[] = [];
  new FormData(form).forEach((value) => values.push(value));
  return JSON.stringify(values);
};

/** The browser checks the fields, and the page sends them. */
export function Form({ label, onSubmit, ...rest }: Props) {
  return (
    <form
      {...rest}
      aria-label={label}
      autocomplete="off"
      onSubmit={(event) => {
        event.preventDefault();
        const form = event.currentTarget;
        const [fields, sent] = [new FormData(form), contentOf(form)];
        onSubmit((name) => (fields.get(name) as string).trim(), {
          reset() {
            if (contentOf(form) === sent) form.reset();
          },
        });
      }}
    />
  );
}
