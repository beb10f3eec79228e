import type { JSX } from 'preact';

/** A handle to drag. It sets a CSS variable on its parent to where it is, as a percentage. */
export function Divider({ axis, variable }: { axis: 'x' | 'y'; variable: string }): JSX.Element {
  return (
    <div
      class={`divider ${axis}`}
      onPointerDown={(event) => {
        event.preventDefault();
        event.currentTarget.setPointerCapture(event.pointerId);
      }}
      onPointerMove={({ currentTarget, pointerId, clientX, clientY }) => {
        if (!currentTarget.hasPointerCapture(pointerId)) return;
        const parent = currentTarget.parentElement!;
        const { left, bottom, width, height } = parent.getBoundingClientRect();
        const part = axis === 'x' ? (clientX - left) / width : (bottom - clientY) / height;
        parent.style.setProperty(variable, `${Math.max(15, Math.min(75, part * 100))}%`);
      }}
    />
  );
}
