import type { ComponentChildren, JSX } from 'preact';
import { useContext, useLayoutEffect } from 'preact/hooks';
import type { Status } from '../data/answers';
import { Help } from './help';
import { EditorContext, EDITORS } from './state/editors';
import { FeedContext } from './state/feed';
import { useKeys } from './state/keys';
import { usePreference } from './state/preference';
import { follow, hrefOf, type Route } from './state/route';
import { count } from './ui/format';

const CONNECTIONS = { file: 'Saved page', live: 'Live', paused: 'Paused', lost: 'Offline' };

interface Props {
  route: Route;
  status?: Status;
  children: ComponentChildren;
  onPause(): void;
  onEditor(scheme: string): void;
}

function Tabs({ route, status }: Pick<Props, 'route' | 'status'>): JSX.Element {
  const tabs = [
    { name: 'Traces', view: undefined, amount: status?.traces },
    { name: 'Functions', view: 'functions' },
    { name: 'Findings', view: 'findings', amount: status?.findings },
  ];
  const current = tabs.find(({ view }) => view === route.view) ?? tabs[0];
  useKeys(Object.fromEntries(tabs.map(({ view }, at) => [at + 1, () => follow(hrefOf({ view }))])));
  return (
    <nav>
      {tabs.map((tab) => (
        <a
          key={tab.name}
          href={hrefOf({ view: tab.view })}
          aria-current={tab === current && 'page'}
        >
          {tab.name} {!!tab.amount && <small>{count(tab.amount)}</small>}
        </a>
      ))}
    </nav>
  );
}

function ThemeButton(): JSX.Element {
  const [theme, setTheme] = usePreference('theme');
  useLayoutEffect(() => void (document.documentElement.dataset.theme = theme ?? ''), [theme]);
  function toggle(): void {
    const isDark = theme ? theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    setTheme(isDark ? 'light' : 'dark');
  }
  useKeys({ t: toggle });
  return (
    <button class="quiet" onClick={toggle} aria-label="Light or dark" title="Light or dark (t)">
      ◐
    </button>
  );
}

export function Header({ route, status, children, onPause, onEditor }: Props): JSX.Element {
  const { connection } = useContext(FeedContext);
  const editor = useContext(EditorContext);
  useKeys({ l: onPause });
  return (
    <header class="top">
      <strong>callspan</strong>
      <Tabs route={route} status={status} />
      {children}
      <div class="settings">
        <button
          class={`quiet connection ${connection}`}
          disabled={connection === 'file' || connection === 'lost'}
          title="Pause or resume live updates (l)"
          onClick={onPause}
        >
          {CONNECTIONS[connection]}
        </button>
        <select
          class="quiet"
          aria-label="Editor"
          title="The editor that source links open"
          value={editor.scheme}
          onChange={(event) => onEditor(event.currentTarget.value)}
        >
          {EDITORS.map(({ name, scheme }) => (
            <option key={scheme} value={scheme}>
              {name}
            </option>
          ))}
        </select>
        <ThemeButton />
        <Help />
      </div>
    </header>
  );
}
