import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { Place } from '../../data/meaning';
import { EditorContext, editorUrl } from '../state/editors';

/** `file:line`, as a link that opens the editor if the path allows one. */
export function SourceLink({ place, text }: { place: Place; text?: string }): JSX.Element {
  const editor = useContext(EditorContext);
  const href = editorUrl(editor, place);
  const line = place.line === undefined ? '' : `:${place.line}`;
  const label = text ?? place.file.split(/[\\/]/).slice(-2).join('/') + line;
  return href ? (
    <a class="source" href={href} title={`Open ${place.file}${line} in ${editor.name}`}>
      {label}
    </a>
  ) : (
    <span class="source" title={place.file + line}>
      {label}
    </span>
  );
}
