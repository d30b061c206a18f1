export type Fields = Record<string, string>;

/** Hands a form's fields to `use`, with the pressed button's among them. */
export function onSubmit(use: (fields: Fields, form: HTMLFormElement) => void): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    use(Object.fromEntries(new FormData(form, event.submitter)) as Fields, form);
  };
}
