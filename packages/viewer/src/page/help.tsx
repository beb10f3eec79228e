import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { useKeys } from './state/keys';

const KEYS = {
  Anywhere: [
    ['1 2 3', 'Traces, functions, findings'],
    ['/', 'Filter'],
    ['j k ↓ ↑', 'Next or previous row'],
    ['Enter', 'Open a function or a finding'],
    ['l', 'Pause or resume live updates'],
    ['t', 'Light or dark'],
    ['?', 'This help'],
  ],
  'In a trace': [
    ['n p', 'Next or previous trace'],
    ['← →', 'Collapse or expand a span'],
    ['- +', 'Collapse or expand all'],
    ['e', 'Next error’s origin, or finding'],
    ['f', 'Find; Enter goes to the next'],
    ['c', 'Only the critical path'],
    ['z 0', 'Zoom to the span, or out'],
    ['o', 'Open the source in the editor'],
    ['Esc', 'Close the details'],
  ],
} as const;

export function Help(): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const open = (): void => dialog.current!.showModal();
  const close = (): void => dialog.current!.close();
  useKeys({ '?': open });
  return (
    <>
      <button class="quiet" onClick={open} aria-label="Keys" title="Keys (?)">
        ?
      </button>
      <dialog ref={dialog} aria-label="Keys" onClick={close}>
        {Object.entries(KEYS).map(([title, keys]) => (
          <section key={title}>
            <h3>{title}</h3>
            {keys.map(([names, effect]) => (
              <p key={names}>
                <span>
                  {names.split(' ').map((name) => (
                    <kbd key={name}>{name}</kbd>
                  ))}
                </span>
                {effect}
              </p>
            ))}
          </section>
        ))}
        <footer>Drag along the time axis to zoom. The address links to what you see.</footer>
      </dialog>
    </>
  );
}
