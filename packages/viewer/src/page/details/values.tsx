import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { clip, textOf } from '../../data/meaning';
import type { Attributes, Value } from '../../data/span';
import { count } from '../ui/format';

const MAX_TEXT = 1000;
const MAX_ITEMS = 200;

function Text({ value }: { value: Value }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const text =
    Array.isArray(value) && value.length > 0 ? value.map(textOf).join('\n') : textOf(value);
  if (isWhole || text.length <= MAX_TEXT) return <>{text}</>;
  return (
    <>
      {clip(text, MAX_TEXT)}{' '}
      <button onClick={() => setWhole(true)}>Show all {count(text.length)} characters</button>
    </>
  );
}

/** The first items of a list that may be huge, and the rest on request. */
export function Some<Item>(props: {
  items: readonly Item[];
  children(item: Item): JSX.Element;
}): JSX.Element {
  const [shown, setShown] = useState(MAX_ITEMS);
  const rest = props.items.length - shown;
  return (
    <>
      {props.items.slice(0, shown).map(props.children)}
      {rest > 0 && <button onClick={() => setShown(shown * 4)}>{count(rest)} more</button>}
    </>
  );
}

export function Values({ of }: { of: Attributes }): JSX.Element {
  return (
    <dl class="values">
      <Some items={Object.entries(of).sort(([a], [b]) => (a < b ? -1 : 1))}>
        {([key, value]) => (
          <div key={key}>
            <dt>{clip(key)}</dt>
            <dd>
              <Text value={value} />
            </dd>
          </div>
        )}
      </Some>
    </dl>
  );
}
