/** Corners of the grammar and of scoping. */
export const syntax = {
  'statements that end with a line break': {
    source: `function* bare() {
        yield
        (console.log)('bare')
        const b = yield
        \`t\`.length
        if (b) yield
        else yield
        /x/.test('x')
      }
      async function waits(i) {
        await i++
        (console.log)('after', i)
        const f = await i--
        [2].forEach((n) => console.log(n))
        do await i++
        while (i < 2)
        return i++
        (console.log)('never')
      }
      function nothing() { return
        1 }
      function arrow() { return () => {}
        (console.log)('never') }
      const step = (i) => i++
      [3].forEach((n) => console.log(n))
      console.log([...bare()], nothing(), typeof arrow(), step(1)); waits(0).then(console.log)`,
    spans: ['bare', 'nothing', 'arrow', 'step', 'waits'],
  },
  'code with no spaces, and comments in odd places': {
    source: `async function a(x){if(x)return(x);else for await(x of[1])x;return-await(2)}function*g(/*)*/){yield*[1];yield"s";return[yield]}
      const c = (x) => // why
        x /* then */; function* h(a /* , */ // )
      ) { yield/* nothing */; } function e(){} function l() { return 1 // last
      }
      console.log(...g(), c(1), ...h(), e(), l()); a().then(console.log)`,
    spans: ['g', 'c', 'h', 'e', 'l', 'a'],
  },
  'await and yield as operands': {
    source: `async function main() {
        const o = { n: 2, get() { return this.n; } }; const seen = [];
        seen.push((await o).get(), (await o)?.n, (await 2) ** 2, typeof await o, new (await Array)(2).length);
        seen.push((await String.raw)\`a\${await 1}\`, { [await 'k']: await await 1, ...await o }.k, (await (() => {})).name);
        const { missing = await 5 } = o; o[await 'n'] += await missing;
        class K extends (await Object) { static [await 'z'] = 1; [await 'm']() {} }
        switch (await 1) { case await 1: seen.push(o.n, K.z); }
        for (let i = await 0; i < await 1; i += await 1) for (const key in await o) seen.push(key);
        console.log(seen);
      }
      main();`,
    spans: ['main', '  get'],
  },
  'await and yield as names, in sloppy code': {
    source: `function old(await, yield) { var async = await + yield; return async; } console.log(old(1, 2));`,
    spans: ['old'],
  },
  labels: {
    source: `function leaf(...seen) { console.log(...seen); }
      async function main() {
        a: b: for await (const x of [1, 2, 3]) {
          c: for await (const y of [1, 2]) { if (x === 1) continue a; if (x === 2) continue b; break a; }
        }
        d: { if (true) for await (const z of [1]) if (z) break d; else; else leaf('never'); leaf('never'); }
        leaf('end');
      }
      function labelled() { const was = typeof f; l: function f() {} var f; return was; }
      leaf(labelled()); main();`,
    spans: ['labelled', 'leaf', 'main', '  leaf'],
  },
  'functions in blocks, as Annex B hoists them': {
    source: `function main(p) {
        const seen = [typeof inner, top()];
        { function inner() {} function top() { return 'block'; } function p() {} }
        if (true) function branch() {}
        switch (1) { case 1: function cased() {} }
        let kept = 1; { function kept() {} }
        try { throw 1; } catch (caught) { { function caught() {} } }
        function top() { return 'top'; }
        return [...seen, typeof inner, top(), p, typeof branch, typeof cased, kept, typeof caught];
      }
      console.log(main(0));`,
    spans: ['main', '  top', '  top'],
  },
  'default parameters do not see the body': {
    source: `var x = 'outer', y = 'outer';
      function main(read = () => [x, y]) { var x = 'inner'; function y() {} return read(); }
      function* gen(a, read = () => a) { var a = 2; yield read(); }
      console.log(main(), ...gen(1));`,
    spans: ['main', '  read', 'gen', '  read'],
  },
  'direct eval': {
    source: `function main(a) {
        function f() {} const local = 2;
        eval('var added = a + local; var f = 3; function made() { return 4; }');
        try { eval('var local'); } catch (e) { console.log(e.name); }
        return [added, f, made(), eval('arguments.length'), eval('new.target')];
      }
      function* gen(a) { eval('arguments[0] = 2'); yield a; }
      console.log(main(1), ...gen(1));`,
    spans: ['main', 'gen'],
  },
  'a with statement is asked for no name of ours': {
    source: `const asked = new Set();
      /* @notrace */ function has(_, name) { asked.add(name); return false; }
      const scope = new Proxy({}, { has }); function leaf() { return 1; }
      async function main() { with (scope) { const inner = () => leaf(); return await inner(); } }
      main().then(() => console.log(asked));`,
    spans: ['leaf'],
  },
  'an app that shadows globals': {
    source: `const Promise = 1, Symbol = 2, Object = 3, globalThis = 4, undefined = 5; var require = 6;
      async function main() { for await (const n of [Promise]) console.log(n, await undefined); } main();`,
    spans: ['main'],
  },
  'a call in a static block, a field or a computed key': {
    source: `function key() { return 'k'; }
      async function main() {
        class A { static { var local = key(); function local2() {} try { throw 1; } catch { A.l = local; } } [key()] = key(); }
        await null; console.log(new A(), A.l, typeof local, typeof local2);
      }
      main();`,
    spans: ['main', '  key', '  key', '  key'],
  },
};
