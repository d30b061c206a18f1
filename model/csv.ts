/** One line of CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function csvLine(values: readonly unknown[]): string {
  return `${values.map((value) => csvField(value, true)).join(',')}\n`;
}

/** The same for programs, with text as it is. */
export function rawCsvLine(values: readonly unknown[]): string {
  return `${values.map((value) => csvField(value, false)).join(',')}\n`;
}

function csvField(value: unknown, guardsFormulas: boolean): string {
  if (value == null) return '';
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const inert = guardsFormulas && /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/.test(text) ? `'${text}` : text;
  // Semicolons and tabs are quoted too, since a spreadsheet may take them for the separator.
  return inert === '' || /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
