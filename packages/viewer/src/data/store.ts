import type { Span } from './span';

/** Holds traces, and answers the page's questions. It runs in the server, and in an exported page. */
export class TraceStore {
  private readonly held: Span[] = [];
  /** Rises with each change. */
  revision = 0;

  add(spans: readonly Span[]): void {
    for (const span of spans) this.held.push(span);
    this.revision++;
  }

  /** Every span that is held. */
  spans(): Span[] {
    return this.held;
  }

  /** How many traces have been let go to bound the memory. */
  readonly evictedTraces: number = 0;

  /** Serves `GET /api/NAME?params`. Nothing means 404. */
  answer(name: string, _params: URLSearchParams): unknown {
    return name === 'spans' ? this.held : undefined;
  }
}
