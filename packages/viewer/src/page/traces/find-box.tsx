import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { useAnswer } from '../state/feed';
import { count } from '../ui/format';
import { SearchBox } from '../ui/search-box';
import type { Outline } from './outline';

interface Props {
  trace: string;
  onMatches(ids: ReadonlySet<string> | undefined): void;
  onStep: Outline['selectNext'];
}

export function FindBox({ trace, onMatches, onStep }: Props): JSX.Element {
  const [text, setText] = useState('');
  const q = text.trim();
  const ids = useAnswer('matches', { trace, q });
  const matches = useMemo(() => (q ? new Set(ids) : undefined), [ids, q]);
  useLayoutEffect(() => onMatches(matches), [matches, onMatches]);
  return (
    <>
      {matches && <span class="dim">{count(matches.size)} found</span>}
      <SearchBox
        label="Find in trace"
        hotkey="f"
        value={text}
        onChange={setText}
        onEnter={(step) => onStep((row) => !!matches?.has(row.id), step)}
      />
    </>
  );
}
