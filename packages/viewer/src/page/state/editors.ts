import { createContext } from 'preact';
import type { Place } from '../../data/meaning';

export const EDITORS = [
  { name: 'VS Code', scheme: 'vscode' },
  { name: 'VS Code Insiders', scheme: 'vscode-insiders' },
  { name: 'Cursor', scheme: 'cursor' },
  { name: 'Windsurf', scheme: 'windsurf' },
  { name: 'Zed', scheme: 'zed' },
  { name: 'WebStorm', scheme: 'webstorm', byQuery: true },
  { name: 'IntelliJ IDEA', scheme: 'idea', byQuery: true },
] as const;

export type Editor = (typeof EDITORS)[number];

export const EditorContext = createContext<Editor>(EDITORS[0]);

/** A span chooses only the path, which must be absolute and on this machine: no network share. */
export function editorUrl(editor: Editor, { file, line = 1 }: Place): string | undefined {
  try {
    const plain = file.startsWith('file:///') ? decodeURIComponent(file.slice(7)) : file;
    const path = plain.replaceAll('\\', '/').replace(/^\/(?=[a-z]:\/)/i, '');
    if (!/^([a-z]:)?\/(?!\/)/i.test(path) || /\p{Cc}|\/\.\.?\//u.test(path)) return undefined;
    const row = Math.floor(line);
    if ('byQuery' in editor)
      return `${editor.scheme}://open?file=${encodeURIComponent(path)}&line=${row}`;
    const encoded = encodeURIComponent(path)
      .replaceAll('%2F', '/')
      .replace(/^(\w)%3A/, '/$1:');
    return `${editor.scheme}://file${encoded}:${row}`;
  } catch {
    // It is not valid Unicode, or a URL with a broken escape.
    return undefined;
  }
}
