/** The one span of that name. Throws if there are none or several. */
export function spanNamed(spans, name) {
  const found = spans.filter((span) => span.name === name);
  if (found.length === 1) return found[0];
  throw new Error(`${found.length} spans named ${name} in:\n${outline(spans).join('\n')}`);
}

export function parentOf(spans, span) {
  return spans.find((other) => other.spanId === span.parentId && other.traceId === span.traceId);
}

/** The spans as indented lines in order of start: ` ×N` marks folded calls, and ` !` a failure. */
export function outline(spans) {
  const ids = new Set(spans.map((span) => span.spanId));
  const byParent = new Map();
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const key = ids.has(span.parentId) ? span.parentId : undefined;
    byParent.set(key, [...(byParent.get(key) ?? []), span]);
  }
  const lines = (parentId, indent) =>
    (byParent.get(parentId) ?? []).flatMap((span) => {
      const calls = span.attributes['callspan.calls'];
      const line = indent + span.name + (calls ? ` ×${calls}` : '') + (span.failed ? ' !' : '');
      return [line, ...lines(span.spanId, `${indent}  `)];
    });
  return lines(undefined, '');
}
