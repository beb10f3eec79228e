import type { Attributes, HrTime, Span } from '@opentelemetry/api';
import { now, toHrTime } from './clock';
import { clipBytes, fitStacks } from './fit';
import type { LocalTrace } from './local-trace';
import { className, dataProperty, isOpaque } from './properties';
import { scopeOfSpan } from './scope';
import { describeValue } from './values';
import { redactUrls } from './warn';

const STATUS_ERROR = 2;
const MAX_CAUSES = 5;
// Tempo cuts an attribute at 2,048 bytes and drops a trace of 5 MB, or 1,000 spans of 5 kB.
// A failed span holds its stack once, and its message and type twice.
const MAX_STACK_BYTES = 2048;
const MAX_MESSAGE_BYTES = 700;
const MAX_TYPE_BYTES = 100;

/** Marks a span as failed. The `exception` event goes only on the first span that an error fails. */
export function recordFailure(span: Span, error: unknown, trace: LocalTrace, time: HrTime): void {
  const { type, message } = describeError(error);
  span.setStatus({ code: STATUS_ERROR, message });
  span.setAttribute('error.type', type ?? '_OTHER');
  if (beginsHere(span, error, trace)) span.addEvent('exception', exceptionAttributes(error), time);
}

function beginsHere(span: Span, error: unknown, trace: LocalTrace): boolean {
  if (Object(error) === error) {
    trace.reported ??= new WeakSet();
    if (trace.reported.has(error as object)) return false;
    trace.reported.add(error as object);
    return true;
  }
  const last = trace.lastPrimitive;
  trace.lastPrimitive = { value: error, by: span };
  return !(last && Object.is(last.value, error) && isAncestor(span, last.by));
}

function isAncestor(span: Span, of: Span): boolean {
  for (let scope = scopeOfSpan(of)?.parent; scope; scope = scope.parent) {
    if (scope.span === span) return true;
  }
  return false;
}

function exceptionAttributes(error: unknown): Attributes {
  const { type, message, stack } = describeError(error);
  const sections = stack ? [stack] : [];
  const seen = new Set([error]);
  for (let cause = causeOf(error); cause !== undefined; cause = causeOf(cause)) {
    if (seen.has(cause) || seen.size > MAX_CAUSES) break;
    seen.add(cause);
    const inner = describeError(cause);
    sections.push(`Caused by: ${inner.stack ?? inner.message}`);
  }
  return {
    'exception.type': type,
    'exception.message': message,
    'exception.stacktrace': sections.length > 0 ? fitStacks(sections, MAX_STACK_BYTES) : undefined,
  };
}

function causeOf(error: unknown): unknown {
  return Object(error) === error ? dataProperty(error as object, 'cause') : undefined;
}

/** Reads a thrown value without running any of the app's getters. */
export function describeError(error: unknown): { type?: string; message: string; stack?: string } {
  if (typeof error === 'string') return { message: messageText(error) };
  if (Object(error) !== error) return { message: String(error) };
  if (isOpaque(error as object)) return { message: describeValue(error) };
  const text = (key: string): string | undefined => {
    const value = dataProperty(error as object, key);
    return typeof value === 'string' ? value : undefined;
  };
  const name = text('name');
  const type = name && name !== 'Error' ? name : className(error as object);
  const stack = stackOf(() => text('stack'));
  return {
    type: type === 'Object' ? undefined : type && clipBytes(type, MAX_TYPE_BYTES),
    message: messageText(text('message') ?? describeValue(error)),
    stack: stack && fitStacks([redactUrls(stack)], 2 * MAX_STACK_BYTES),
  };
}

function messageText(message: string): string {
  return clipBytes(redactUrls(message), MAX_MESSAGE_BYTES);
}

/**
 * V8 writes a stack's text at its first reading, with the name and message of that moment. The app
 * may yet change those, so we take the text and throw, which leaves the stack unwritten.
 */
function stackOf(read: () => string | undefined): string | undefined {
  const key = 'prepareStackTrace';
  const { value: prepare, writable } = Object.getOwnPropertyDescriptor(Error, key) ?? {};
  if (!writable || typeof prepare !== 'function') return read();
  let text: unknown;
  Reflect.set(Error, key, (...args: unknown[]) => {
    text = Reflect.apply(prepare, Error, args);
    throw text;
  });
  try {
    text = read() ?? text;
  } catch {
    // Our own throw, or a fault of the app's formatter.
  } finally {
    Reflect.set(Error, key, prepare);
  }
  return typeof text === 'string' ? text : undefined;
}

/** The same for a span that is no frame's, such as a request's. */
export function failSpan(span: Span, error: unknown): void {
  const trace = scopeOfSpan(span)?.trace;
  if (trace && span.isRecording()) recordFailure(span, error, trace, toHrTime(trace.epoch, now()));
}
