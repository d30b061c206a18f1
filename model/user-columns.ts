// Which columns of a user's table name people.
import { columnName } from './columns.js';
import type { Account } from './events.js';
import type { TableDefinition } from './tables.js';

export interface UserColumn {
  name: string;
  /** What its values may be. */
  holds: Account['column'][];
}

const PERSON = '(user|author|chatter|sender|viewer|poster)';
const LOGIN = new RegExp(`(^|_)(${PERSON}_?name|login|display_name|screen_name|mention)s?$`);
const ID = new RegExp(`(^|_)${PERSON}_?ids?$`);
const EITHER = new RegExp(`(^|_)${PERSON}s?$`);

export function userColumnsOf({ columns, userColumns = [] }: TableDefinition): UserColumn[] {
  return Object.entries(columns).flatMap(([field, type]): UserColumn[] => {
    const name = columnName(field);
    if (ID.test(name) && (type === 'integer' || type.startsWith('string')))
      return [{ name, holds: ['user_id'] }];
    if (!type.startsWith('string')) return [];
    if (LOGIN.test(name)) return [{ name, holds: ['username'] }];
    return EITHER.test(name) || userColumns.includes(field) ? [{ name, holds: ['username', 'user_id'] }] : [];
  });
}

/**
 * Whether each row comes from one person's messages and names them, as when it is keyed by their login or by
 * a message's id. Then deleting their rows leaves nothing that counts them.
 */
export function isPerUser({ key, columns }: TableDefinition): boolean {
  const isAuthor = (field: string): boolean => ['username', 'user_id'].includes(columnName(field));
  const isPerMessage = key.some((field) => ['id', 'message_id'].includes(columnName(field)));
  return (isPerMessage ? Object.keys(columns) : key).some(isAuthor);
}
