// Limits that the pages state too. They import this file, so it imports nothing.

/** The most messages in one download. */
export const MOST_DOWNLOADED = 50_000;
