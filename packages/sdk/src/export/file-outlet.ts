import { messageOf, warnOnce } from '@callspan/runtime';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { appendFileSync } from 'node:fs';
import { countDropped, newBatch, Outlet } from './outlet';

const NEWLINE = Buffer.from('\n');

/** Appends one OTLP JSON request a line, each in one write, so that processes can share the file. */
export class FileOutlet extends Outlet {
  constructor(private readonly path: string) {
    super();
  }

  accept(batch: ReadableSpan[]): void {
    for (const { body, spans } of newBatch(true).add(batch).finish()) {
      try {
        appendFileSync(this.path, Buffer.concat([body, NEWLINE]));
      } catch (error) {
        countDropped(spans);
        warnOnce(
          'file',
          `spans are dropped, because they cannot be written to a file (${messageOf(error)}). Set CALLSPAN_OUT to a file in a folder that can be written.`,
        );
      }
    }
  }
}
