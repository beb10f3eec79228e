import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import pino from 'pino';
import { expect, it } from 'vitest';

const { contextProxy, createNamespace } = createRequire(import.meta.url)('callspan/cls');
const ns = createNamespace('proxies');
const replaced = (proxy, replacement, fn) =>
  ns.runAndReturn(() => (ns.replace(proxy, replacement), fn()));

class Account {
  static #made = 0;
  static made() {
    return this.#made;
  }
  #name;
  constructor(name) {
    this.#name = name;
  }
  get name() {
    return this.#name;
  }
  set name(name) {
    this.#name = name;
  }
  greet() {
    return `hello ${this.#name}`;
  }
}

it("forwards to each request's child logger, and to the root outside them", async () => {
  const lines = [];
  const log = contextProxy(pino({}, { write: (line) => lines.push(JSON.parse(line)) }));
  const info = log.info.bind(log);
  const request = (id) =>
    replaced(log, log.child({ id }), () => sleep(1).then(() => [log.info(id), info(id)]));
  await Promise.all([request('a'), request('b')]);
  log.info('root');
  expect(lines.map(({ id, msg }) => `${id} ${msg}`)).toEqual([
    'a a',
    'a a',
    'b b',
    'b b',
    'undefined root',
  ]);
});

it('reaches private fields and the internals of built-in objects', () => {
  const account = contextProxy(new Account('root'));
  replaced(account, new Account('ada'), () => {
    account.name += '!';
    expect([account.greet(), ns.runAndReturn(() => account.name)]).toEqual(['hello ada!', 'ada!']);
  });
  expect([account.name, account instanceof Account, account.constructor]).toEqual([
    'root',
    true,
    Account,
  ]);
  expect(account.greet === Reflect.get(account, 'greet')).toBe(true);
  const map = contextProxy(new Map([[1, 2]]));
  expect([map.get(1), map.size, [...map]]).toEqual([2, 1, [[1, 2]]]);
});

it('replaces frozen objects and arrays', () => {
  const config = contextProxy(Object.freeze({ a: 1 }));
  replaced(config, Object.freeze({ a: 2, b: 3 }), () => {
    expect([{ ...config }, JSON.stringify(config), 'b' in config]).toEqual([
      { a: 2, b: 3 },
      '{"a":2,"b":3}',
      true,
    ]);
    expect(inspect(config)).toContain('{ a: 2, b: 3 }');
    expect(() => (config.a = 4)).toThrow(TypeError);
  });
  const list = contextProxy(Object.freeze([1]));
  expect([JSON.stringify(list), Object.keys(list)]).toEqual(['[1]', ['0']]);
  expect(replaced(list, [5, 6], () => [list.push(7), [...list]])).toEqual([3, [5, 6, 7]]);
});

it('refuses to be fixed, and leaves the target as it was', () => {
  const target = { a: 1 };
  const proxy = contextProxy(target);
  expect(() => Object.freeze(proxy)).toThrow(TypeError);
  expect(Reflect.defineProperty(proxy, 'b', { value: 2, configurable: false })).toBe(false);
  expect([Object.isExtensible(target), Reflect.ownKeys(target)]).toEqual([true, ['a']]);
  delete proxy.a;
  expect(target).toEqual({});
});

it('calls functions and constructs classes', () => {
  const price = contextProxy((n) => n);
  const bound = price.bind(null, 2);
  expect(
    replaced(
      price,
      (n) => n * 10,
      () => [price(1), price.call(null, 3), bound()],
    ),
  ).toEqual([10, 30, 20]);

  class Guest extends Account {}
  const Current = contextProxy(Account);
  class Admin extends Current {}
  expect([Current.made(), Current.name, new Admin('x') instanceof Admin]).toEqual([
    0,
    'Account',
    true,
  ]);
  expect(Object.getOwnPropertyDescriptors(Current).prototype.value).toBe(Account.prototype);
  replaced(Current, Guest, () => {
    expect(new Current('ada').constructor).toBe(Guest);
    expect([new Guest() instanceof Current, new Account() instanceof Current]).toEqual([
      true,
      false,
    ]);
  });
});

it('can be replaced with itself', () => {
  const proxy = contextProxy({ a: 1 });
  expect(replaced(proxy, proxy, () => proxy.a)).toBe(1);
});

it('explains misuse', () => {
  expect(() => contextProxy('text')).toThrow('not a string');
  expect(() => replaced({}, {}, () => {})).toThrow('takes what contextProxy() returned');
  expect(() => replaced(contextProxy(Account), {}, () => {})).toThrow(
    'an object for a proxy of a function',
  );
  expect(() => ns.replace(contextProxy({}), {})).toThrow('No context available');
});
