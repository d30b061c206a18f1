import type { ComponentChildren, VNode } from 'preact';
import type { Paged } from '../api.js';

interface CardProps {
  title: string;
  note?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, note, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>
          <bdi>{title}</bdi>
        </h2>
        {note && <div class="note">{note}</div>}
      </header>
      {children}
    </section>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Failure({ message }: { message: string }): VNode {
  return (
    <p class="failure" role="alert">
      {message}
    </p>
  );
}

export function Loading(): VNode {
  return <div class="skeleton" role="status" aria-busy="true" aria-label="Loading" />;
}

/** Draws data once it is there, and offers the next page of a list. */
export function Await<Data>({
  from,
  children,
}: {
  from: Paged<Data>;
  children(data: Data): ComponentChildren;
}): VNode {
  const { data, error, isStale, more } = from;
  if (error && !isStale) return <Failure message={error} />;
  if (!data) return <Loading />;
  return (
    <div class="loaded" aria-busy={isStale}>
      {children(data)}
      {more && (
        <button class="more" onClick={more}>
          Show more
        </button>
      )}
    </div>
  );
}

/** A figure, which leads to its messages if it has an `href`. */
export function Figure({ href, children }: { href?: string | false; children: ComponentChildren }): VNode {
  return href ? (
    <a class="figure" href={href}>
      {children}
    </a>
  ) : (
    <>{children}</>
  );
}

export function Stat({
  label,
  value,
  href,
  children,
}: {
  label: string;
  value?: string;
  /** Where the figure leads, such as `linkToMessages(scope)`. */
  href?: string;
  children?: ComponentChildren;
}): VNode {
  return (
    <section class="card stat" aria-label={label}>
      <h2>{label}</h2>
      <strong>
        <Figure href={value && href}>{value ?? '–'}</Figure>
      </strong>
      <div class="note">{children}</div>
    </section>
  );
}

/** The first column is a name, and the others are figures. */
export function Table({
  columns,
  rows,
}: {
  columns: ComponentChildren[];
  rows: ComponentChildren[][];
}): VNode {
  return (
    <div class="scroll" tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col">{column}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells) => (
            <tr>
              {cells.map((cell) => (
                <td>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
