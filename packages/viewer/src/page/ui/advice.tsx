import type { JSX } from 'preact';

/** A finding's suggestion, with what it quotes in backticks set as code. */
export function Advice({ text }: { text: string }): JSX.Element {
  const parts = text.split(/`([^`]+)`/);
  return <p>{parts.map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}</p>;
}
