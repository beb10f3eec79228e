/** Prints nothing when untraced, nor when the active context is that of the function named. */
const expectIn = `const traced = (function probe() { return activeName(); })();
  /* @notrace */ function expectIn(name) {
    if (traced && activeName() !== name) console.log('in', activeName(), 'not', name);
  }`;

const overflow = (definition, call) => ({
  prints: 'RangeError\n'.repeat(3),
  source: `${expectIn} ${definition}
    function leaf() { expectIn('leaf'); }
    async function main() {
      try { ${call}; } catch (e) { console.log(e.name); }
      expectIn('main'); leaf(); await null; expectIn('main');
    }
    /* @notrace */ async function repeat() { for (const _ of [1, 2, 3]) { const done = main(); expectIn(); await done; } }
    repeat();`,
});

/** Whose context code runs in. */
export const context = {
  'an async generator made in a span and read outside it': {
    source: `${expectIn} function leaf() {}
      async function* rows() { expectIn('rows'); yield leaf(); expectIn('rows'); await null; yield leaf(); }
      function make() { return rows(); }
      async function read(it) { const first = it.next(); expectIn('read'); await first; for await (const _ of it) expectIn('read'); leaf(); }
      read(make());`,
    spans: ['probe', 'make', '  rows', '    leaf', '    leaf', 'read', '  leaf'],
  },
  'an abandoned generator leaves its reader alone': {
    source: `${expectIn} function leaf() {}
      function* left() { try { yield 1; } finally { console.log('never'); } }
      async function* leftToo() { yield 1; } function* unread() {}
      async function main() { left().next(); unread(); await leftToo().next(); expectIn('main'); leaf(); }
      main();`,
    spans: ['probe', 'main', '  left', '  leftToo', '  leaf'],
  },
  'return and throw resume a generator in its own span': {
    source: `function leaf(n) { return n; }
      function* gen() { try { yield 1; } catch (e) { yield leaf(e); } finally { yield leaf('finally'); } }
      function* plain() { yield 1; }
      function main() {
        const [a, b, c, d] = [gen(), gen(), plain(), plain()];
        console.log(a.next(), a.return(2), a.next(), b.next(), b.throw(3), [...b], c.next(), c.return(4), d.next());
        try { d.throw(5); } catch (e) { console.log(leaf(e)); }
      }
      main();`,
    spans: [
      'main',
      '  gen',
      '    leaf',
      '  gen',
      '    leaf',
      '    leaf',
      '  plain',
      '  plain !',
      '  leaf',
    ],
  },
  'a sync iterator that throws under for await': {
    source: `${expectIn}
      async function read() { try { for await (const _ of { [Symbol.iterator]: () => ({ next: JSON.parse }) }); } catch { expectIn('read'); } }
      function main() { read(); expectIn('main'); } main();`,
  },
  'an awaited value is read as often as when untraced': {
    source: `const spy = (target) => new Proxy(target, new Proxy({}, { get: (_, trap) => (...args) => (console.log(trap, args[1]), Reflect[trap](...args)) }));
      async function main() { await spy({}); for (const _ of await spy({ *[Symbol.iterator]() {} })); } main();`,
  },
  'a logged promise does not print the trace': {
    source: `function main() { console.log(require('node:util').inspect(Promise.resolve()).length < 400); } main();`,
    prints: 'true\n',
  },
  'a stack overflow': overflow('function down() { return down() + 1; }', 'down()'),
  'a stack overflow in generators': overflow(
    'function* down() { yield* down(); }',
    'down().next()',
  ),
  'a stack overflow under async functions': overflow(
    'function down() { down(); } async function via(n) { await (n ? via(n - 1) : down()); }',
    'await via(50)',
  ),
  'a stack overflow that is caught at its deepest': overflow(
    'function down() { try { return down(); } catch (e) { return e; } }',
    'throw down()',
  ),
  "the app's own AsyncLocalStorage": {
    source: `const store = new (require('node:async_hooks').AsyncLocalStorage)();
      function show(where) { console.log(where, store.getStore()); }
      function set(value) { store.enterWith(value); }
      async function setEarly() { set('early'); await null; show('early'); set('late'); }
      function* gen() { show('gen'); set('gen'); yield; show('gen again'); }
      async function* agen() { show('agen'); yield; set('agen'); yield; show('agen again'); }
      async function main() {
        show('start'); set('sync'); show('after set');
        const pending = setEarly(); show('after call'); await pending; show('after await');
        const it = store.run('made', gen); store.run('read', () => it.next()); show('reader'); it.next();
        for await (const _ of store.run('made', agen)) show('loop');
        store.exit(() => show('exit')); show('after exit');
        await store.run('inner', async function inner() { await null; setTimeout(show, 0, 'timer'); }); show('end');
      }
      store.run('outer', main); show('outside');`,
  },
};
