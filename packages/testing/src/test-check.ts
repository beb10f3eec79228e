// The check of one test. Each runner's file only says when a test starts, runs and ends.
import {
  detectFloating,
  findingText,
  leakText,
  startTracker,
  toFinding,
  type FloatingOptions,
  type LeakOptions,
  type LeakTracker,
} from '@callspan/diagnostics';
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe } from 'node:diagnostics_channel';

export interface TestingOptions {
  /** Options for the check of leaks, or `false` for none. */
  leaks?: LeakOptions | false;
  /** Options for the check of floating promises, or `false` for none. */
  floating?: Pick<FloatingOptions, 'ignore' | 'checkChains' | 'thenCompletes'> | false;
}

const RUNNER = /[\\/]node_modules[\\/](@?vitest|@jest|jest-[\w-]+|mocha|@sinonjs)[\\/]/;
/** The longest that Node takes. Promises are judged when the test ends. */
const NEVER_MS = 2 ** 31 - 1;

const current = new AsyncLocalStorage<TestCheck | undefined>();
const running = new Set<TestCheck>();

/** A server that tests share runs in none of them. With one test running, a request is that test's. */
function adoptRequest(): void {
  if (running.has(current.getStore()!)) return;
  current.enterWith(running.size === 1 ? [...running][0] : undefined);
}

/** Refuses bad options at set-up, and returns what starts the check of a test. */
export function checksWith(options: TestingOptions): () => TestCheck {
  if (typeof options !== 'object' || options === null)
    throw new TypeError('callspan: the options must be an object, such as { floating: false }.');
  void new TestCheck(options).finish();
  subscribe('http.server.request.start', adoptRequest);
  return () => new TestCheck(options);
}

export function outsideTests<R>(work: () => R): R {
  return current.run(undefined, work);
}

export class TestCheck {
  private readonly tracker: LeakTracker | undefined;
  private readonly stopFloating: (() => void) | undefined;
  private readonly floated = new Set<string>();

  constructor({ leaks = {}, floating = {} }: TestingOptions) {
    const isInside = (): boolean => current.getStore() === this;
    if (leaks) {
      this.tracker = startTracker(leaks, isInside, (resource) => {
        const isRunners = resource.type === 'timer' && RUNNER.test(resource.scheduler?.file ?? '');
        // A pool grows in whichever test needs it, and is closed after them all.
        return isRunners || resource.isPooled;
      });
    }
    if (floating) {
      this.stopFloating = detectFloating(
        { ...floating, timeoutMs: NEVER_MS },
        (sighting) => {
          const finding = toFinding('floating', sighting);
          this.floated.add(findingText(finding));
          return finding;
        },
        isInside,
      );
    }
    running.add(this);
  }

  /** What `work` opens, now or later, is this test's. */
  run<R>(work: () => R): R {
    return current.run(this, work);
  }

  /** Resolves to the error that fails the test, if any. */
  async finish(): Promise<Error | undefined> {
    if (!running.delete(this)) return undefined;
    this.stopFloating?.();
    const leaks = (await this.tracker?.stop()) ?? [];
    const parts = [...this.floated];
    if (leaks.length > 0)
      parts.push(['callspan leaks: this test left open', ...leaks.map(leakText)].join('\n'));
    if (parts.length === 0) return undefined;
    const error = new Error(parts.join('\n'));
    // The places are in the message. Our own stack would only mislead.
    error.stack = `Error: ${error.message}`;
    return error;
  }

  async assertClean(): Promise<void> {
    const error = await this.finish();
    if (error) throw error;
  }
}
