/** The ways in which rewriting and wrapping are known to break programs. */
export const rewriting = {
  'sequences, arrows and object literals are returned as they are': {
    source: `function pair(a, b) { return a, b; }
      const curry = (a) => (b) => a + b; const literal = () => ({ a: 1 });
      function nameless() { return function () {}; } const classy = () => class {};
      console.log(pair(1, 2), curry(1)(2), literal(), [nameless().name, classy().name]);`,
    spans: ['pair', 'curry', 'literal', 'nameless', 'classy'],
  },
  'early returns from try, catch and finally exit once': {
    source: `function early(n) {
        try { if (n === 0) return 'try'; throw n; }
        catch { if (n === 1) return 'catch'; throw n; }
        finally { if (n === 2) return 'finally'; }
      }
      for (const n of [0, 1, 2, 3]) try { console.log(early(n)); } catch (e) { console.log(e); }`,
    spans: ['early', 'early', 'early', 'early !'],
  },
  'arguments.length, length, name, this and new.target': {
    source: `function three(a, b, c) { console.log(arguments.length, this === globalThis, new.target); }
      function strict() { 'use strict'; console.log(this); }
      function* gen(a, b,) { yield typeof this; } async function* agen(a, b = 1) {}
      three(1); new three(); strict(); strict.call(5); console.log([...gen.call(5)]);
      for (const fn of [three, gen, agen]) console.log(fn.name, fn.length, Reflect.ownKeys(fn));`,
    spans: ['three', 'three', 'strict', 'strict', 'gen'],
  },
  'arguments stays mapped to the parameters': {
    source: `function mapped(a) { arguments[0] = 2; const was = a; a = 3; return [was, arguments[0]]; }
      function* gen(a) { const set = () => arguments[0] = 2; set(); yield a; yield arguments.callee.name; }
      function* twice(a, a) { yield a; } function* strict(a) { 'use strict'; yield this; }
      function* shadow(a) { var a; yield a; }
      console.log(mapped(1), ...gen(1), ...twice(1, 2), ...strict(), ...shadow(7));`,
    spans: ['mapped', 'gen', '  set', 'twice', 'strict', 'shadow'],
  },
  'a derived constructor that throws before super(), or never calls it': {
    source: `class Early extends Object { constructor() { throw new RangeError('mine'); } }
      class Never extends Object { constructor() {} }
      class Primitive extends Object { constructor() { super(); return 1; } }
      for (const C of [Early, Never, Primitive]) try { new C(); } catch (e) { console.log(String(e)); }`,
    spans: ['Early.constructor !', 'Never.constructor', 'Primitive.constructor'],
  },
  'declarations that are legal in a body but not in a block': {
    source: `function sloppy(p) {
        console.log(typeof v, twice(), typeof p, typeof arguments[0], v.name);
        var v = 1; function v() {} function twice() { return 1; } function twice() { return 2; }
        function p() {} return v;
      }
      function strict() {
        'use strict';
        var g; function* g() {} async function a() {} function a() { return a.name; }
        function self() { self = 1; return typeof self; } var self;
        return [g.name, a(), self()];
      }
      console.log(sloppy(0), strict());`,
    spans: ['sloppy', '  twice', 'strict', '  a', '  self'],
  },
  'directives and a shebang stay in force': {
    source: `#!/usr/bin/env node
      function a() { 'use strict'
        return this }
      function b() { "other"; 'use strict'; return this; } function only() { 'use strict' }
      function none() { ('use strict'); return typeof this; }
      console.log(a(), b(), only(), none());`,
    spans: ['a', 'b', 'only', 'none'],
  },
  'a file directive stays in force': {
    source: `'use strict'\nfunction a() { return this } console.log(a()) // no line break`,
    spans: ['a'],
  },
  'ES modules in a circle': {
    files: {
      'main.mjs': `import { read } from './b.mjs'; console.log('main');
        export let count = 0; export function hoisted() { return 1; } export function* gen() { yield 2; }
        count++; console.log(read());`,
      'b.mjs': `import { hoisted, gen, count } from './main.mjs'; console.log('b', hoisted(), ...gen());
        export const read = () => count; try { read(); } catch (e) { console.log(e.message); }`,
    },
    spans: ['hoisted', 'gen', 'read !', 'read'],
  },
  'CommonJS modules in a circle, with a top-level return': {
    files: {
      'main.cjs': `exports.early = function () { return 1; }; console.log(require('./b.cjs').late());`,
      'b.cjs': `const main = require('./main.cjs'); exports.late = () => main.early(); return;`,
    },
    spans: ['late', '  early'],
  },
  'a function turned into a string runs elsewhere, untraced': {
    source: `const vm = require('node:vm'); const { Worker } = require('node:worker_threads');
      function sync(n) { const half = () => n / 2; try { (function bad() { throw 1; })(); } catch {} return half(); }
      const later = async (n) => { for await (const x of [n]) n += await x; return n; };
      function* gen(n) { try { yield* [n]; } finally { yield; } }
      async function* agen(n) { yield await n; return n; }
      const text = \`(async () => JSON.stringify([(\${sync})(4), await (\${later})(1), ...(\${gen})(3), await (\${agen})(5).next()]))\`;
      /* @notrace */ async function main() {
        console.log(await vm.runInNewContext(text)(), await new Function('return ' + text)()());
        new Worker(text + '().then((r) => require("worker_threads").parentPort.postMessage(r))', { eval: true })
          .on('message', console.log);
      }
      main(); sync(2);`,
    spans: ['sync', '  bad !', '  half'],
  },
  'a lazy query and a promise subclass come back untouched': {
    source: `const query = { get then() { console.log('then was read'); } };
      class Lazy extends Promise { then() { console.log('then was called'); } }
      const lazy = new Lazy((resolve) => setImmediate(resolve)); const native = Promise.resolve();
      function same(value) { return value; }
      for (const value of [query, lazy, native]) console.log(same(value) === value);`,
    prints: 'true\ntrue\ntrue\n',
    spans: ['same', 'same', 'same'],
  },
  'a failure that nobody awaits is one unhandled rejection, and none with a catch': {
    source: `const listeners = [(e) => console.log('unhandled', e)]; process.on('unhandledRejection', listeners[0]);
      async function fails(why) { await null; throw why; } function passes(why) { return fails(why); }
      fails('a'); passes('b'); fails('c').catch(() => {}); passes('d').catch(() => {});
      setImmediate(() => process.off('unhandledRejection', listeners[0]));`,
    prints: 'unhandled a\nunhandled b\n',
    spans: ['fails !', 'passes !', '  fails !', 'fails !', 'passes !', '  fails !'],
  },
  'built-ins and functions keep their promisified forms and properties': {
    source: `const { promisify } = require('node:util'); const http = require('node:http');
      function own() {} own[promisify.custom] = async () => 'custom';
      async function main() {
        console.log(await promisify(setTimeout)(1, 'a'), await promisify(setImmediate)('b'), await promisify(own)());
        for (const fn of [setTimeout, setInterval, setImmediate, http.request, http.get]) console.log(fn.name, fn.length);
      }
      main();`,
    spans: ['main', '  [promisify.custom]'],
  },
};
