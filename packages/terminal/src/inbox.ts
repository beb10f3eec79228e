import { reportFault } from '@callspan/runtime';
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { assertAlive, INBOX_VARIABLE, PENDING } from './outbox';
import type { SpanRecord } from './record';
import { printTrace } from './stderr';

/** Joins the parts of each trace that several processes send, and draws them as one tree. */
export interface Inbox {
  /** The environment that makes a process send its parts here. */
  env: Record<string, string>;
  /** Draws what is left. Processes that live on draw their own traces from then on. */
  close(): void;
}

const POLL_MS = 50;
/** A caller that runs for ever must not hold back the parts of those it calls. */
const MAX_WAIT_MS = 10_000;

function isAwaited(part: string): boolean {
  if (!part.endsWith(PENDING)) return false;
  try {
    assertAlive(Number(part.split('.')[1]));
    return true;
  } catch {
    return false;
  }
}

function partsByTrace(folder: string): Map<string, string[]> {
  const traces = new Map<string, string[]>();
  for (const part of readdirSync(folder)) {
    const traceId = part.slice(0, part.indexOf('.'));
    const parts = traces.get(traceId);
    if (parts) parts.push(part);
    else traces.set(traceId, [part]);
  }
  return traces;
}

function takeSpans(file: string): SpanRecord[] {
  try {
    return JSON.parse(readFileSync(file, 'utf8')) as SpanRecord[];
  } finally {
    rmSync(file, { force: true });
  }
}

/**
 * Opens an inbox in a private temporary folder.
 *
 * @example
 * const inbox = openInbox();
 * spawn(node, args, { env: { ...process.env, ...inbox.env } }).on('exit', inbox.close);
 */
export function openInbox(): Inbox {
  let folder = mkdtempSync(join(tmpdir(), 'callspan-'));
  let waitingSince = new Map<string, number>();

  function printReady(maxWaitMs: number): void {
    const now = performance.now();
    const stillWaiting = new Map<string, number>();
    const ready: { spans: SpanRecord[]; startMs: number }[] = [];
    for (const [traceId, parts] of partsByTrace(folder)) {
      const sent = parts.filter((part) => !part.endsWith(PENDING));
      if (sent.length === 0) continue;
      const since = waitingSince.get(traceId) ?? now;
      if (now - since < maxWaitMs && parts.some(isAwaited)) {
        stillWaiting.set(traceId, since);
        continue;
      }
      const spans = sent.flatMap((part) => takeSpans(join(folder, part)));
      const startMs = spans.reduce((first, span) => Math.min(first, span.startMs), Infinity);
      ready.push({ spans, startMs });
    }
    waitingSince = stillWaiting;
    for (const { spans } of ready.sort((a, b) => a.startMs - b.startMs)) printTrace(spans);
  }

  function guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      reportFault('Joining the traces of several processes', error);
    }
  }

  const poll = setInterval(() => guarded(() => printReady(MAX_WAIT_MS)), POLL_MS).unref();
  return {
    env: { [INBOX_VARIABLE]: `${process.pid}:${folder}` },
    close() {
      clearInterval(poll);
      guarded(() => {
        // After the rename a late sender fails, and draws its part itself: none is lost.
        renameSync(folder, `${folder}-closed`);
        folder += '-closed';
        printReady(0);
      });
      guarded(() => rmSync(folder, { recursive: true, force: true }));
    },
  };
}
