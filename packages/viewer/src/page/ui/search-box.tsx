import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { useKeys } from '../state/keys';

interface Props {
  label: string;
  hotkey: string;
  value: string;
  onChange(value: string): void;
  /** Without this, Enter hands the keyboard back to the page. */
  onEnter?(step: 1 | -1): void;
}

export function SearchBox({ label, hotkey, value, onChange, onEnter }: Props): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  useKeys({
    [hotkey]() {
      input.current!.focus();
      input.current!.select();
    },
  });
  return (
    <label class="search">
      <input
        ref={input}
        type="text"
        aria-label={label}
        placeholder={label}
        spellcheck={false}
        value={value}
        onInput={(event) => onChange(event.currentTarget.value)}
        onKeyDown={({ key, shiftKey, currentTarget }) => {
          if (key === 'Enter' && onEnter) onEnter(shiftKey ? -1 : 1);
          else if (key === 'Enter' || key === 'Escape') currentTarget.blur();
        }}
      />
      <kbd aria-hidden>{hotkey}</kbd>
    </label>
  );
}
