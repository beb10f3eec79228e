import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';

test("a request's listeners run through the `with` of the app's own context manager", async () => {
  const { stdout, stderr } = await traceApp({
    'app.js': `const http = require('node:http');
      const { context, trace } = require('@opentelemetry/api');
      const { CallspanContextManager } = require('callspan');
      let entered;
      class Own extends CallspanContextManager {
        /* @notrace */ with(inner, ...rest) {
          const outer = entered;
          entered = inner;
          try { return super.with(inner, ...rest); } finally { entered = outer; }
        }
      }
      context.setGlobalContextManager(new Own());
      const say = /* @notrace */ (where) => console.log(where, entered && trace.getSpan(entered)?.kind);
      const server = http.createServer((request, response) => {
        say('request');
        request.on('end', () => { say('end'); response.end(); }).resume();
      }).listen(0, '127.0.0.1', () => {
        http.get({ host: '127.0.0.1', port: server.address().port, agent: false }, (response) => {
          response.resume();
          server.close();
        });
      });`,
  });
  expect({ stdout, stderr }).toEqual({ stdout: 'request 1\nend 1\n', stderr: '' });
});
