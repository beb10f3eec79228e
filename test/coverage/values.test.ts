import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { spanNamed } from '../harness/spans';

const ON = { CALLSPAN_ARGS: 'true', CALLSPAN_RESULTS: 'true' };
const argsOf = (spans, name) => JSON.parse(spanNamed(spans, name).attributes['callspan.args']);

const login = {
  'app.js': `function login({ user, password }, [first] = [7], ...rest) { rest.length = 0; return { id: 1, accessToken: 'abc' }; }
    async function later(n) { await 0; return n + 1; }
    login({ user: 'ada', password: 'hunter2' }, undefined, { 'x-api-key': 'k', url: 'pg://u:hunter2@db/x', author: 'me' });
    later(1);`,
};

test('nothing is recorded by default', async () => {
  const { spans } = await traceApp(login);
  expect(spans).toHaveLength(2);
  expect(JSON.stringify(spans)).not.toMatch(/callspan\.(args|result)|hunter2/);
});

test('arguments are recorded by name as they were on entry, with secrets redacted', async () => {
  const { spans } = await traceApp(login, { env: ON });
  expect(argsOf(spans, 'login')).toEqual({
    user: 'ada',
    password: '[redacted]',
    first: 7,
    rest: [{ 'x-api-key': '[redacted]', url: 'pg://[redacted]@db/x', author: 'me' }],
  });
  expect(spanNamed(spans, 'login').attributes['callspan.result']).toBe(
    '{"id":1,"accessToken":"[redacted]"}',
  );
  expect(spanNamed(spans, 'later').attributes['callspan.result']).toBe('2');
});

test('no getter, trap or toJSON is run, on a value or on an error', async () => {
  const { spans, stdout, stderr } = await traceApp(
    {
      'app.js': `const ran = (what) => console.log(what);
        const proxy = new Proxy(() => {}, new Proxy({}, { get: (_, trap) => ran(trap) }));
        const child = Object.create(new Proxy({}, new Proxy({}, { get: (_, trap) => ran(trap) })));
        const { proxy: revoked, revoke } = Proxy.revocable({}, {}); revoke();
        const sly = { get a() { ran('getter'); }, toJSON() { ran('toJSON'); } };
        Object.prototype.toJSON = () => ran('inherited toJSON');
        function take(proxy, child, revoked, sly) { return sly; }
        take(proxy, child, revoked, sly);
        delete Object.prototype.toJSON;
        class Sly extends Error { get message() { ran('message'); } get cause() { ran('cause'); } }
        const error = Object.create(Sly.prototype);
        function fail() { throw error; }
        try { fail(); } catch {}`,
    },
    { env: ON },
  );
  expect({ stdout, stderr }).toEqual({ stdout: '', stderr: '' });
  expect(argsOf(spans, 'take')).toMatchObject({ revoked: '[Proxy]', sly: { a: '[Getter]' } });
  expect(spanNamed(spans, 'fail').attributes['error.type']).toBe('Sly');
});

test('large, deep and circular values are cut to a bounded text', async () => {
  const { spans } = await traceApp(
    {
      'app.js': `const loop = { n: 1n }; loop.self = loop;
        const wide = (depth) => depth ? Object.fromEntries(Array.from({ length: 20 }, (_, i) => ['key'.repeat(50) + i, wide(depth - 1)])) : '漢\\0'.repeat(500);
        function small(loop, bytes, map, date, deep) {}
        function large(list, tree) {}
        small(loop, Buffer.alloc(1e6), new Map([[1, 2]]), new Date(0), { a: { b: { c: { d: 1 } } } });
        large(Array(1e6).fill('漢\\0'.repeat(1e5)), /* @notrace */ wide(2));`,
    },
    { env: ON },
  );
  expect(argsOf(spans, 'small')).toEqual({
    loop: { n: '1n', self: '[Circular]' },
    bytes: '[Buffer(1000000)]',
    map: '[Map(1)]',
    date: '1970-01-01T00:00:00.000Z',
    deep: { a: { b: { c: '[Object]' } } },
  });
  expect(argsOf(spans, 'large').list.at(-1)).toMatch(/^… 99\d+ more$/);
  for (const { attributes } of spans) {
    expect(Buffer.byteLength(attributes['callspan.args'] ?? '')).toBeLessThan(2048);
    expect(Buffer.byteLength(attributes['callspan.result'] ?? '')).toBeLessThan(2048);
  }
});

test('a secret is found under a renamed key, in a setter, a result, a long URL and a wrapper', async () => {
  const { spans } = await traceApp(
    {
      'app.js': `function renamed({ password: p }, url, other) {}
        renamed({ password: 'SECRET' }, 'pg://u:' + 'SECRET'.repeat(30) + '@h', 'pg://u:p@SECRET@h/d');
        ({ set apiKey(value) {} }).apiKey = 'SECRET';
        (function getToken() { return 'SECRET'; })();
        require('callspan').traced(/* @notrace */ function login(user = f(1, 2), /* , */ password) {})('ada', 'SECRET');`,
    },
    { env: ON },
  );
  expect(spans).toHaveLength(4);
  expect(JSON.stringify(spans)).not.toContain('SECRET');
  expect(argsOf(spans, 'login')).toEqual({ user: 'ada', password: '[redacted]' });
});
