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

export interface SourceMap {
  version: 3;
  sources: string[];
  sourcesContent?: (string | null)[];
  names: string[];
  mappings: string;
}

/** The source map that a compiled file came with. */
export class IncomingMap {
  private constructor(private readonly map: TraceMap) {}

  /** The map that an earlier plugin of a bundler made for `file`. */
  static from(map: object | string, file: string): IncomingMap {
    const text = typeof map === 'string' ? map : JSON.stringify(map);
    return new IncomingMap(new AnyMap(text, pathToFileURL(file).href));
  }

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
  shifted(lines: Lines, insertions: readonly Insertion[]): SourceMap {
    const { resolvedSources: sources, sourcesContent, names } = this.map;
    const mappings = shift(decodedMappings(this.map), lines, insertions);
    return { version: 3, sources, sourcesContent, names, mappings };
  }

  shiftedComment(lines: Lines, insertions: readonly Insertion[]): string {
    const json = JSON.stringify(this.shifted(lines, insertions));
    // In two parts, or tools would take this line for the map of this file.
    return `//# source${'MappingURL'}=data:application/json;base64,${Buffer.from(json).toString('base64')}`;
  }
}

/** The map from the transformed code to `source`, word by word. */
export function mapToSource(
  { file, source }: { file: string; source: string },
  lines: Lines,
  insertions: readonly Insertion[],
): SourceMap {
  const words = lines.starts.map((start, line) =>
    Array.from(
      source.slice(start, lines.starts[line + 1]).matchAll(/[\w$]+|\S/g),
      ({ index }): SourceMapSegment => [index, 0, line, index],
    ),
  );
  const mappings = shift(words, lines, insertions);
  return { version: 3, sources: [file], sourcesContent: [source], names: [], mappings };
}

function shift(
  mappings: readonly (readonly Readonly<SourceMapSegment>[])[],
  lines: Lines,
  insertions: readonly Insertion[],
): string {
  let next = 0;
  const shifted = mappings.map((segments, index) => {
    const lineStart = lines.starts[index] ?? Infinity;
    while (next < insertions.length && insertions[next]!.at < lineStart) next++;
    const lineEnd = lines.starts[index + 1] ?? Infinity;
    let added = 0;
    return segments.map(([column, ...rest]) => {
      // Text inserted right at a segment's start becomes part of that segment.
      const start = Math.min(lineStart + column, lineEnd);
      while (next < insertions.length && insertions[next]!.at < start) {
        added += insertions[next++]!.text.length;
      }
      return [column + added, ...rest] as SourceMapSegment;
    });
  });
  return encode(shifted);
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
