import { reportFault } from '@callspan/runtime';
import type { Context, Span } from '@opentelemetry/api';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { recordPeer, type ClientSpan } from './client-span';
import { recordClientError, recordFailure, recordStatus } from './conventions';
import { observers, type Observer } from './message-events';

/** One request sent through node:http, and its response. Listeners run in the caller's context. */
export class ClientExchange implements Observer {
  readonly context: Context;
  /** Absent once it has ended, and for a request that is not traced. */
  span?: Span;
  readonly headers?: ReadonlyMap<string, string>;
  #response?: IncomingMessage;
  #timedOut = false;

  constructor(caller: Context, traced: ClientSpan | undefined) {
    this.context = caller;
    this.span = traced?.span;
    this.headers = traced?.headers;
  }

  beforeListeners(message: object, event: unknown, value: unknown): void {
    switch (event) {
      case 'response':
        return this.#receive(value as IncomingMessage);
      case 'upgrade':
      case 'connect':
        this.#receive(value as IncomingMessage);
        return this.end();
      case 'timeout':
        this.#timedOut = true;
        return;
      case 'error':
        return this.end(value);
      case 'close': {
        // An upgrade that nobody listens for closes the request with no other event.
        const { res } = message as ClientRequest & { res?: IncomingMessage };
        if (res && !this.#response) this.#receive(res);
        return this.end(this.#response?.errored);
      }
    }
  }

  #receive(response: IncomingMessage): void {
    this.#response = response;
    this.#timedOut = false;
    observers.set(response, this);
    if (!this.span) return;
    recordPeer(this.span, response.socket, response.httpVersion);
    if (response.statusCode) recordStatus(this.span, response.statusCode, 400);
  }

  /** The app gave the request up. That is no failure, unless it did so on a timeout. */
  cancel(): void {
    if (this.span && this.#timedOut) recordFailure(this.span, 'timeout', 'the request timed out');
    this.end();
  }

  end(error?: unknown): void {
    const { span } = this;
    if (!span) return;
    this.span = undefined;
    try {
      recordClientError(span, error);
      span.end();
    } catch (fault) {
      reportFault('ending an HTTP span', fault);
    }
  }
}
