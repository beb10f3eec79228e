import { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { traceApp } from '../harness/app';

const { createLogger, createNamespace, prefixDebug } = createRequire(import.meta.url)(
  'callspan/cls',
);

function recorded(namespace = createNamespace('lines')) {
  const lines = [];
  return { lines, ...createLogger(namespace, (line) => lines.push(line)) };
}

it('marks lines with their session and its sub-sessions', async () => {
  const { lines, log, session } = recorded();
  const job = (id) =>
    session(async () => {
      await session(() => sleep(1).then(() => log('sent %d', 2)), 'mail');
      log({ done: true });
      return id;
    }, id);
  expect(await Promise.all([job('a'), job(0)])).toEqual(['a', 0]);
  log('idle');
  expect(lines.toSorted()).toEqual([
    '[0 > mail] sent 2',
    '[0] { done: true }',
    '[a > mail] sent 2',
    '[a] { done: true }',
    'idle',
  ]);
});

it('makes up ids, and keeps given ones as text', () => {
  const { lines, log, session } = recorded();
  for (const id of [undefined, undefined, '%s\n']) session(() => log('%s', 'x'), id);
  expect(lines[0]).toMatch(/^\[[0-9a-f]{8}\] x$/);
  expect(lines[1]).not.toBe(lines[0]);
  expect(lines[2]).toBe('[%s\\u000a] x');
});

it('binds functions and emitters to a session', () => {
  const { lines, log, session, bind, bindEmitter } = recorded('named');
  const emitter = new EventEmitter();
  bindEmitter(emitter);
  const bound = session(() => (emitter.on('x', log), bind(log)), 'a');
  session(() => [bound('called'), emitter.emit('x', 'heard')], 'b');
  expect(lines).toEqual(['[a] called', '[a] heard']);
});

it('writes to the console by default, and shares sessions by the name of the namespace', async () => {
  const app = `
    import { createLogger } from 'callspan/cls';
    createLogger('jobs').session(() => createLogger('jobs').log('100%'), 'a');`;
  expect(await traceApp({ 'app.mjs': app })).toMatchObject({ stdout: '[a] 100%\n', stderr: '' });
});

it.each(['0', '1'])(
  'prefixes debug with a value, as text, with DEBUG_COLORS=%s',
  async (DEBUG_COLORS) => {
    const app = `
    const { createNamespace, prefixDebug } = require('callspan/cls');
    const ns = createNamespace('app');
    const debug = require('debug')('app');
    prefixDebug(require('debug'), ns, 'id');
    ns.run(() => { ns.set('id', '%s%%\\n'); debug('alone'); debug('with %s', 'more'); });
    debug('outside');`;
    const { stderr } = await traceApp(
      { 'app.js': app },
      { flags: [], env: { DEBUG: 'app', DEBUG_COLORS } },
    );
    expect(stderr.trimEnd().split('\n')).toEqual([
      expect.stringContaining('[%s%%\\u000a] alone'),
      expect.stringContaining('[%s%%\\u000a] with more'),
      expect.stringMatching(/app (.\[0m)?outside/),
    ]);
  },
);

it('explains misuse', () => {
  expect(() => createLogger()).toThrow('takes a namespace');
  expect(() => createLogger('jobs', {})).toThrow('an object with log()');
  expect(() => prefixDebug(() => {}, createNamespace('x'), 'id')).toThrow(
    'the debug module itself',
  );
});
