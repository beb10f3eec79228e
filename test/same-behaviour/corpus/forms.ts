const anonymous = `[1].map((n) => console.log(n));
  (function () { console.log(2); })();
  (async () => console.log(await 3))();
  function named() {} named();`;

/** Every way to write a function, and the name that it gets. */
export const forms = {
  'declarations, expressions and arrows': {
    source: `function declared() { return assigned() + own() + arrow(); }
      const assigned = function () { return 1; };
      const own = function inner() { return 2; };
      const arrow = () => 3;
      console.log(declared(), assigned.name, own.name, arrow.name);`,
    spans: ['declared', '  assigned', '  inner', '  arrow'],
  },
  'functions named by what they are assigned to': {
    source: `let late, lazy; late = () => 1; lazy ??= () => 2;
      const { fallback = () => 3 } = {};
      function Old() {} Old.prototype.run = function () {}; Old.make = () => new Old();
      exports.shared = () => 4;
      function main(callback = () => 5) {
        Old.make().run();
        for (const fn of [late, lazy, fallback, exports.shared, callback]) console.log(fn.name, fn());
      }
      main();`,
    spans: [
      'main',
      '  Old.make',
      '    Old',
      '  Old.run',
      '  late',
      '  lazy',
      '  fallback',
      '  shared',
      '  callback',
    ],
  },
  'object methods, getters and setters': {
    source: `const key = 'k';
      const o = { __proto__: { base() { return 1; } }, method() { return super.base(); },
        get size() { return 2; }, set size(n) { console.log(n); }, arrow: () => 3,
        'a b'() { return 4; }, [key]() { return 5; } };
      function main() { o.size = [o.method(), o.size, o.arrow(), o['a b'](), o.k()]; }
      main();`,
    spans: [
      'main',
      '  method',
      '    base',
      '  get size',
      '  arrow',
      '  a b',
      '  [key]',
      '  set size',
    ],
  },
  'class members: private, static, accessors and field arrows': {
    source: `class Cart {
        #items = 1; onClick = () => this.#count(); static create = () => new Cart();
        #count() { return this.#size; } get #size() { return this.#items; }
        get total() { return Cart.#rate(); } set total(n) { this.#items = n; }
        static #rate() { return 2; } static main() {
          const cart = Cart.create(); cart.total = cart.total; console.log(cart.onClick());
        }
      }
      Cart.main();`,
    spans: [
      'Cart.main',
      '  Cart.create',
      '  Cart.get total',
      '    Cart.#rate',
      '  Cart.set total',
      '  Cart.onClick',
      '    Cart.#count',
      '      Cart.get #size',
    ],
  },
  'constructors, derived ones too': {
    source: `class Base { constructor(n) { this.n = n; } }
      const Derived = class extends Base { field = this.n + 1; constructor() { super(1); } };
      class Other extends Base { constructor() { return { other: true }; } }
      console.log(new Derived(), new Other());`,
    spans: ['Derived.constructor', '  Base.constructor', 'Other.constructor'],
  },
  'default exports': {
    files: {
      'main.mjs': `import a from './a.mjs'; import b from './b.mjs'; import C from './c.mjs'; import d from './d.cjs';
        console.log(a.name, b.name, C.name, d.name, a(), b(), new C().run(), d());`,
      'a.mjs': `export default function () { return 1; }`,
      'b.mjs': `export default () => 2`,
      'c.mjs': `export default class { run() { return 3; } }`,
      'd.cjs': `module.exports = function () { return 4; }`,
    },
    spans: ['default', 'default', 'default.run', 'module.exports'],
  },
  'generators and yield*': {
    source: `function leaf(n) { return n; }
      function* inner() { return leaf(yield 1); }
      function* outer() { yield yield* inner(); yield; }
      function main() { const it = outer(); console.log(it.next(), it.next(2), leaf(3), [...it]); }
      main();`,
    spans: ['main', '  outer', '    inner', '      leaf', '  leaf'],
  },
  'async generators and for await': {
    source: `function make(n) { return n; } function use(n) { console.log(n); }
      async function* rows() { yield make(1); await null; yield* [make(2)]; }
      async function main() { for await (const row of rows()) use(row); use('end'); }
      main();`,
    spans: ['main', '  rows', '    make', '    make', '  use', '  use', '  use'],
  },
  'top-level await': {
    files: {
      'main.mjs': `async function load() { await null; return parse(); } function parse() { return 1; }
        console.log(await load()); for await (const n of [load()]) console.log(n, parse());`,
    },
    spans: ['load', '  parse', 'load', '  parse', 'parse'],
  },
  using: {
    node: 24,
    source: `class Lock { [Symbol.dispose]() { console.log('released'); } }
      function work() { using lock = new Lock(); return console.log('held'); }
      async function rejects() { using lock = new Lock(); await Promise.reject(new Error('no')); }
      function* reads() { using lock = new Lock(); yield 1; }
      async function main() { work(); await rejects().catch(String); const [first] = reads(); }
      main();`,
    spans: [
      'main',
      '  work',
      '    Lock.[Symbol.dispose]',
      '  rejects !',
      '    Lock.[Symbol.dispose]',
      '  reads',
      '    Lock.[Symbol.dispose]',
    ],
  },
  'await using': {
    node: 24,
    source: `class File { async [Symbol.asyncDispose]() { await null; console.log('closed'); } }
      function after() { console.log('after'); }
      async function work() { await null; { await using file = new File(); } after(); }
      async function each() { for (await using file of [null]) after(); after(); }
      async function main() { const both = [work(), each()]; after(); await Promise.all(both); }
      main();`,
    spans: [
      'main',
      '  work',
      '    File.[Symbol.asyncDispose]',
      '    after',
      '  each',
      '    after',
      '    after',
      '  after',
    ],
  },
  'of anonymous functions, the async ones are traced': {
    source: anonymous,
    spans: ['<anonymous>:3', 'named'],
  },
  'all anonymous functions, when asked for': {
    env: { CALLSPAN_ANONYMOUS: 'true' },
    source: anonymous,
    spans: ['<anonymous>:1', '<anonymous>:2', '<anonymous>:3', 'named'],
  },
  'no anonymous function, when turned off': {
    env: { CALLSPAN_ANONYMOUS: 'false' },
    source: anonymous,
    spans: ['named'],
  },
};
