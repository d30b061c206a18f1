import { ChatbeamError } from '../model/errors.js';
import { withoutSecrets } from '../model/urls.js';
import type { RejectedRow, Sink } from './sink.js';

/** Gives a sink only the views that it takes, and turns the likely mistakes in a user's sink into clear errors. */
export function guarded(sink: Sink, url: string): Sink {
  if (
    typeof sink?.name !== 'string' ||
    [sink.open, sink.write, sink.close].some((one) => typeof one !== 'function')
  ) {
    throw new ChatbeamError(
      `The sink for ${withoutSecrets(url)} needs a \`name\`, \`open\`, \`write\` and \`close\`.`,
    );
  }
  // The name is printed and stored, and the URL is an easy choice for it.
  const name = sink.name === url ? withoutSecrets(url) : sink.name;
  const { views } = sink;
  return {
    name,
    views,
    async open(layout) {
      const known = layout.tables.map(({ view }) => view);
      const unknown = views?.find((view) => !known.includes(view));
      if (unknown !== undefined)
        throw new ChatbeamError(`${name} takes the view "${unknown}". Use some of ${known.join(', ')}.`);
      await sink.open(layout);
    },
    async write(table, rows) {
      if (views && !views.includes(table.view)) return [];
      const rejected = (await sink.write(table, rows)) ?? [];
      if (Array.isArray(rejected) && rejected.every(isRejectedRow)) return rejected;
      throw new ChatbeamError(
        `The \`write\` of ${name} must return nothing, or the rejected rows as { key, reason }.`,
      );
    },
    erase: sink.erase?.bind(sink),
    close: async () => sink.close(),
  };
}

function isRejectedRow(row: Partial<RejectedRow> | undefined): boolean {
  return typeof row?.key === 'string' && typeof row.reason === 'string';
}
