import { currentQuery } from './location.js';

export type Theme = 'light' | 'dark';

const KEY = 'chatbeam-theme';
const isTheme = (value: unknown): value is Theme => value === 'light' || value === 'dark';

/** The address comes first, so that a browser source in streaming software can choose. */
export function chosenTheme(): Theme {
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  return [currentQuery().theme, localStorage.getItem(KEY)].find(isTheme) ?? system;
}

export function rememberTheme(theme: Theme): void {
  localStorage.setItem(KEY, theme);
}

/** A colour of the style sheet, for drawing on a canvas. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}
