export type FindingKind = 'unhandled' | 'floating' | 'leaks' | 'blocked' | 'breaks';

/** One line of a stack, in the original source. */
export interface SourceFrame {
  function?: string;
  file: string;
  line: number;
  /** Only in browsers, where a bundle may be one long line. */
  column?: number;
}

/** Another place that explains a finding. */
export interface RelatedStack {
  /** Such as "the error was made". */
  label: string;
  frames: SourceFrame[];
}

/** An async bug. Every detector reports these. */
export interface Finding {
  kind: FindingKind;
  message: string;
  /** Where to look, innermost first. */
  frames: SourceFrame[];
  related: RelatedStack[];
  /** The function that it happened in. */
  function?: string;
  traceId?: string;
  spanId?: string;
  /** The request that it happened in, such as `GET /orders?id=7`. */
  request?: string;
  /** A suggestion. */
  fix: string;
  /** Figures and names that belong to this kind, such as `durationMs`. */
  details: Record<string, string | number | boolean>;
  /** How often it has happened at this place. The other fields are those of the first time. */
  count: number;
}

/** Findings with the same key are repeats. */
export function keyOf({ kind, frames, message, details }: Finding): string {
  const [top] = frames;
  return `${kind} ${details.type ?? ''} ${top ? `${top.file}:${top.line}` : message}`;
}
