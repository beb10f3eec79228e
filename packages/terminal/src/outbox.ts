// Under `callspan run`, each process leaves its part of a trace as a file in the command's inbox.
// Files can be written synchronously, even during a crash, and keep no process alive.
import { readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import type { SpanRecord } from './record';

/** Holds `<pid of the command>:<folder>`. */
export const INBOX_VARIABLE = 'CALLSPAN_INBOX';

/** A part's file is `<trace id>.<pid>.<serial>`, with this ending until its spans are in it. */
export const PENDING = '.pending';

let partsMade = 0;

/** Throws if the process is gone. */
export function assertAlive(pid: number): void {
  process.kill(pid, 0);
}

/** A process's way to the inbox. Whatever goes wrong with it, the process draws the trace itself. */
export class Outbox {
  static fromEnvironment(): Outbox | undefined {
    const [, pid, folder] = /^(\d+):(.+)$/s.exec(process.env[INBOX_VARIABLE] ?? '') ?? [];
    return folder ? new Outbox(Number(pid), folder) : undefined;
  }

  /** The stderr of any other process may be a pipe that the app reads, so we stay out of it. */
  private readonly sharesStderr: boolean;

  private constructor(
    private readonly commandPid: number,
    private readonly folder: string,
  ) {
    this.sharesStderr = process.ppid === commandPid;
  }

  /** Tells the command to wait for a part of this trace, and returns the part's name. */
  announce(traceId: string): string {
    const part = `${encodeURIComponent(traceId)}.${process.pid}.${threadId}-${partsMade++}`;
    try {
      assertAlive(this.commandPid);
      writeFileSync(join(this.folder, part + PENDING), '');
    } catch {
      // The command has ended, and `send` will find that too.
    }
    return part;
  }

  /** Hands spans to the command. False means that the caller is to draw them. */
  send(traceId: string, spans: readonly SpanRecord[], announced?: string): boolean {
    if (this.sharesStderr && !announced) return false;
    const part = announced ?? this.announce(traceId);
    const file = join(this.folder, part);
    try {
      assertAlive(this.commandPid);
      // A trace that no other process joined is drawn here, in order with the app's output.
      if (!this.sharesStderr || this.hasOtherParts(traceId, part)) {
        writeFileSync(file + PENDING, JSON.stringify(spans));
        renameSync(file + PENDING, file);
        return true;
      }
      rmSync(file + PENDING, { force: true });
    } catch {
      // The command has ended, or the disk is full.
    }
    return false;
  }

  private hasOtherParts(traceId: string, part: string): boolean {
    return readdirSync(this.folder).some(
      (name) => name.startsWith(traceId) && name !== part + PENDING,
    );
  }
}
