import { encode, type SourceMapSegment } from '@jridgewell/sourcemap-codec';
import {
  AnyMap,
  decodedMappings,
  originalPositionFor,
  sourceContentFor,
  traceSegment,
  type TraceMap,
} from '@jridgewell/trace-mapping';
import { readFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Insertion } from './insertions';
import type { Lines } from './lines';

const MAP_COMMENT = /\/[/*][#@] ?sourceMappingURL=([^\s'"`*]+)[ \t]*(?:\*\/)?\s*$/;

/** The source map that a compiled file came with. */
export class IncomingMap {
  private constructor(private readonly map: TraceMap) {}

  /** Nothing if the file names no map. Throws if it names one that cannot be read. */
  static of(source: string, file: string): IncomingMap | undefined {
    const at = source.lastIndexOf('sourceMappingURL=');
    const reference = at < 0 ? undefined : MAP_COMMENT.exec(source.slice(Math.max(0, at - 4)))?.[1];
    if (!reference) return undefined;
    const fileUrl = pathToFileURL(file);
    if (!reference.startsWith('data:')) {
      const url = new URL(reference, fileUrl);
      const text = readFileSync(url, 'utf8').replace(/^\uFEFF/, '');
      return new IncomingMap(new AnyMap(text, url.href));
    }
    const comma = reference.indexOf(',');
    const data = reference.slice(comma + 1);
    const isBase64 = reference.slice(0, comma).endsWith('base64');
    const text = isBase64 ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data);
    return new IncomingMap(new AnyMap(text, fileUrl.href));
  }

  /** Nothing for code that the compiler added. */
  original(position: { line: number; column: number }): { url: string; line: number } | undefined {
    const { source, line } = originalPositionFor(this.map, position);
    return source === null ? undefined : { url: source, line };
  }

  nameAt({ line, column }: { line: number; column: number }): string | undefined {
    const segment = traceSegment(this.map, line - 1, column);
    return segment?.[0] === column && segment.length === 5 ? this.map.names[segment[4]] : undefined;
  }

  textOf(url: string): string | undefined {
    try {
      return sourceContentFor(this.map, url) ?? readFileSync(pathOf(url), 'utf8');
    } catch {
      return undefined;
    }
  }

  /** The same map for the transformed code. A compiler may put a whole file on one line. */
  shiftedComment(lines: Lines, insertions: readonly Insertion[]): string {
    let next = 0;
    const mappings = decodedMappings(this.map).map((segments, index) => {
      const lineStart = lines.starts[index] ?? Infinity;
      while (next < insertions.length && insertions[next]!.at < lineStart) next++;
      const lineEnd = lines.starts[index + 1] ?? Infinity;
      let shift = 0;
      return segments.map(([column, ...rest]) => {
        // Text inserted right at a segment's start becomes part of that segment.
        const start = Math.min(lineStart + column, lineEnd);
        while (next < insertions.length && insertions[next]!.at < start) {
          shift += insertions[next++]!.text.length;
        }
        return [column + shift, ...rest] as SourceMapSegment;
      });
    });
    const { resolvedSources: sources, sourcesContent, names } = this.map;
    const json = JSON.stringify({
      version: 3,
      sources,
      sourcesContent,
      names,
      mappings: encode(mappings),
    });
    // In two parts, or tools would take this line for the map of this file.
    return `//# source${'MappingURL'}=data:application/json;base64,${Buffer.from(json).toString('base64')}`;
  }
}

export function pathOf(url: string): string {
  if (!url.startsWith('file:')) return url;
  try {
    return fileURLToPath(url);
  } catch {
    // Compilers write plain paths, in which a % is no escape.
    return url.replace(/^file:\/\//, '');
  }
}
