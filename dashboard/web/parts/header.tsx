import type { VNode } from 'preact';
import type { Status } from '../../api/shapes.js';
import { changed, currentQuery, currentRoute, go, linkTo } from '../location.js';
import { chosenTheme, rememberTheme, type Theme } from '../theme.js';

const MENU = [
  { title: 'Overview', pages: ['', 'channel'] },
  { title: 'Streams', pages: ['streams', 'compare'] },
  { title: 'Emotes', pages: ['emotes', 'emote'] },
  { title: 'Search', pages: ['search'] },
  { title: 'Alerts', pages: ['alerts'] },
  { title: 'Topics', pages: ['topics'] },
  { title: 'Health', pages: ['health'] },
];

export function Header({ status, onTheme }: { status?: Status; onTheme(theme: Theme): void }): VNode {
  const other = chosenTheme() === 'dark' ? 'light' : 'dark';
  function switchTheme(): void {
    rememberTheme(other);
    if (currentQuery().theme) go(changed({ theme: other }));
    onTheme(other);
  }
  return (
    <header class="top">
      <a class="skip" href="#main">
        Skip to content
      </a>
      <a class="brand" href={linkTo('/', { channel: null, stream: null })}>
        <img src="/assets/icon.svg" alt="" width="26" height="26" />
        chatbeam
      </a>
      <nav aria-label="Pages">
        {MENU.map(({ title, pages }) => (
          <a
            href={linkTo(`/${pages[0]}`)}
            aria-current={pages.includes(currentRoute().page) ? 'page' : undefined}
          >
            {title}
          </a>
        ))}
      </nav>
      <div class="row">
        {status?.live && <span class="live">Live</span>}
        {status?.canSignOut && (
          <form method="post" action="/sign-out">
            <button>Sign out</button>
          </form>
        )}
        <button
          class="icon"
          onClick={switchTheme}
          aria-label={`Use the ${other} theme`}
          title={`Use the ${other} theme`}
        >
          <svg viewBox="0 0 20 20" width="18" height="18" aria-hidden="true">
            <circle cx="10" cy="10" r="8" fill="none" stroke="currentColor" stroke-width="2" />
            <path d="M10 2a8 8 0 0 1 0 16z" fill="currentColor" />
          </svg>
        </button>
      </div>
    </header>
  );
}
