import { baseOf, failSpan } from '@callspan/runtime';
import { context, createContextKey, trace, type Context, type Span } from '@opentelemetry/api';
import type { ServerResponse } from 'node:http';
import { observers, type Observer } from './message-events';
import { nameAtEnd, type ServedRequest } from './served-request';

/** Where upstream's instrumentation keeps its server span. */
const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

/** A request whose span is upstream's. We add only the route, and what a framework has caught. */
export class AdoptedExchange implements ServedRequest, Observer {
  readonly methodName: string | undefined;
  findRoute?: () => string | undefined;
  error?: unknown;

  /** To be called from the request's handler. */
  static of(response: ServerResponse): AdoptedExchange | undefined {
    const active = baseOf(context.active());
    const { span } = (active.getValue(RPC_METADATA) ?? {}) as { span?: Span };
    return span && new AdoptedExchange(trace.setSpan(active, span), span, response);
  }

  private constructor(
    readonly context: Context,
    readonly span: Span,
    private readonly response: ServerResponse,
  ) {
    this.methodName = response.req.method;
    observers.set(response, this);
  }

  /** Upstream ends the span in a listener. */
  beforeListeners(_message: object, event: unknown): void {
    if (event !== 'close') return;
    nameAtEnd(this);
    if (this.error && this.response.statusCode >= 500) failSpan(this.span, this.error);
    this.error = undefined;
  }
}
