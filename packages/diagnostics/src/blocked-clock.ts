// Wall time says little on a busy machine: most of it may have been spent waiting for a core.
import { now } from '@callspan/runtime';
import { closeSync, openSync, readSync } from 'node:fs';

/** The system is asked no more often than this. Shorter laps are taken at face value. */
export const LONG_LAP_MS = 1;
/** A thread that waits for a lock waits for its holder's turn on a core, perhaps several times. */
const NOISE_FACTOR = 4;
const NOISE_HALF_LIFE_MS = 2000;
/** Where the system does not say why a thread was off its core, shorter waits are put down to load. */
const BLIND_NOISE_MS = 100;

interface Usage {
  cpuMs: number;
  /** Time spent ready to run but without a core, and the number of turns on one. Linux only. */
  queuedMs?: number;
  turns?: number;
}

/** Splits this thread's time into running, waiting of its own accord, and neither. */
export class ThreadClock {
  /** The parts of the last lap. */
  ranMs = 0;
  waitedMs = 0;
  private readonly buffer = Buffer.alloc(96);
  private file = openStatistics();
  private usage = this.read();
  private readAt = now();
  private worstQueuedMs = 0;

  /** Measures the time from `from`, which is where the last lap ended, to `to`. */
  lap(from: number, to: number): void {
    const wallMs = to - from;
    this.ranMs = wallMs;
    this.waitedMs = 0;
    const sinceReadMs = to - this.readAt;
    if (sinceReadMs < LONG_LAP_MS) return;
    const before = this.usage;
    const after = (this.usage = this.read());
    this.readAt = to;
    const queuedMs = (after.queuedMs ?? 0) - (before.queuedMs ?? 0);
    const faded = this.worstQueuedMs * 0.5 ** (sinceReadMs / NOISE_HALF_LIFE_MS);
    // A long lap holds many turns, and it is the wait for one turn that counts.
    const turns = (after.turns ?? 0) - (before.turns ?? 0);
    this.worstQueuedMs = Math.max(faded, queuedMs / Math.max(1, turns));
    if (wallMs < LONG_LAP_MS) return;
    const heldMs = Math.max(0, wallMs - queuedMs);
    const cpuMs = after.cpuMs - before.cpuMs;
    this.ranMs = Math.min(heldMs, cpuMs);
    const restMs = heldMs - this.ranMs;
    if (after.turns === undefined) this.waitedMs = restMs > BLIND_NOISE_MS ? restMs : 0;
    // With no new turn it never slept: the rest was taken by a hypervisor.
    else if (turns > 0 && restMs > NOISE_FACTOR * this.worstQueuedMs) this.waitedMs = restMs;
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private read(): Usage {
    // Asking for the CPU time also makes Linux bring the file's figure up to date.
    const { user, system } = threadCpuUsage();
    if (this.file !== undefined) {
      try {
        const length = readSync(this.file, this.buffer, 0, this.buffer.length, 0);
        const [cpu, queued, turns] = this.buffer.toString('latin1', 0, length).split(' ');
        if (Number(turns) > 0)
          return { cpuMs: Number(cpu) / 1e6, queuedMs: Number(queued) / 1e6, turns: Number(turns) };
      } catch {
        // The app has closed the descriptor, and its number may soon be another file's.
        this.file = undefined;
      }
    }
    return { cpuMs: (user + system) / 1000 };
  }
}

/** Before Node 22.19 there is only the figure for the whole process. */
const threadCpuUsage = (
  (Reflect.get(process, 'threadCpuUsage') as typeof process.cpuUsage | undefined) ??
  process.cpuUsage
).bind(process);

function openStatistics(): number | undefined {
  try {
    return openSync('/proc/thread-self/schedstat', 'r');
  } catch {
    return undefined;
  }
}
