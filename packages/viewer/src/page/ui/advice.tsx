import type { JSX } from 'preact';
import type { Finding } from '../../data/meaning';

/** A finding's suggestion, with what it quotes in backticks set as code. */
export function Advice({ finding }: { finding: Finding }): JSX.Element {
  const parts = finding.fix.split(/`([^`]+)`/);
  return (
    <>
      {finding.kind === 'blocked' && (
        <p class="dim">
          The span may be longer: this leaves out time in which the thread had no core, garbage
          collection and callspan’s own work.
        </p>
      )}
      <p>{parts.map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}</p>
    </>
  );
}
