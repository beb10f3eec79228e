import type { TraceSummary, Waterfall } from './answers';
import { originsOf } from './failures';
import { sharesOf, type Share } from './functions';
import { amountOf, clip, findingOf, labelOf, mentions } from './meaning';
import type { Span } from './span';
import { arrange, type TreeNode } from './tree';
import { rowsOf } from './waterfall';

function summaryOf(nodes: readonly TreeNode[]): TraceSummary {
  const root = nodes[0]!;
  const lacksRoot = root.detached !== undefined;
  const start = nodes.reduce((first, node) => Math.min(first, node.start), Infinity);
  const end = nodes.reduce((last, node) => Math.max(last, node.end), 0);
  return {
    id: root.span.traceId,
    name: labelOf(root.span),
    services: Array.from(new Set(nodes.map((node) => node.span.service)), (name) => clip(name)),
    start,
    duration: lacksRoot ? end - start : root.span.duration,
    spans: nodes.length,
    errors: new Set(originsOf(nodes).values()).size,
    findings: nodes.filter((node) => findingOf(node.span)).length,
    lacksRoot,
  };
}

/** The spans of one trace, and what has been worked out from them since the last one arrived. */
export class Trace {
  /** By id, in the order of arrival. */
  readonly spans = new Map<string, Span>();
  bytes = 0;
  evictedSpans = 0;
  revision = 0;
  private known: { summary?: TraceSummary; shares?: Share[]; search?: [string, boolean] } = {};

  changed(revision: number): void {
    this.revision = revision;
    this.known = {};
  }

  get summary(): TraceSummary {
    return (this.known.summary ??= summaryOf(arrange(this.spans.values())));
  }

  get shares(): Share[] {
    return (this.known.shares ??= sharesOf(arrange(this.spans.values())));
  }

  /** Whether each of the words is in one span or another. */
  mentions(words: readonly string[]): boolean {
    const search = words.join(' ');
    if (this.known.search?.[0] !== search) {
      const spans = [...this.spans.values()];
      const found = words.every((word) => spans.some((span) => mentions(span, word)));
      this.known.search = [search, found];
    }
    return this.known.search[1];
  }

  waterfall(): Waterfall {
    const nodes = arrange(this.spans.values());
    const summary = (this.known.summary ??= summaryOf(nodes));
    const rows = rowsOf(nodes, summary.start);
    return {
      revision: this.revision,
      summary,
      rows,
      extent: rows
        .filter((row) => row.mark !== 'finding')
        .reduce((last, row) => Math.max(last, row.start + row.duration), 0),
      evictedSpans: this.evictedSpans,
      callsLeftOut: nodes.reduce(
        (sum, node) => sum + (amountOf(node.span, 'callspan.calls_left_out') ?? 0),
        0,
      ),
    };
  }
}
