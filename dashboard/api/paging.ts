import { sql, type Sql } from '../store.js';
import type { Paging } from './parameters.js';
import { badParameter, type HttpError } from './route.js';
import type { Page } from './shapes.js';

export const badCursor = (): HttpError => badParameter('cursor', 'must be the "next" of an earlier page');

export function offsetOf({ cursor = '0' }: Paging): number {
  if (!/^\d{1,9}$/.test(cursor)) throw badCursor();
  return Number(cursor);
}

/** Asks for one row more than the page holds, which tells `toPage` whether there is another. */
export function pageClause(paging: Paging): Sql {
  return sql`LIMIT ${paging.limit + 1} OFFSET ${offsetOf(paging)}`;
}

export function toPage<Item>(rows: Item[], paging: Paging): Page<Item> {
  const { limit } = paging;
  return { items: rows.slice(0, limit), next: rows.length > limit ? String(offsetOf(paging) + limit) : null };
}

/** One page of a list that is all at hand. */
export function slicePage<Item>(items: Item[], paging: Paging): Page<Item> {
  return toPage(items.slice(offsetOf(paging)), paging);
}
