import { randomFrom } from '../harness/random';

const MAX_FUNCTIONS = 9;

/**
 * Writes a program for fixtures/kit.cjs. Each function has one call site, so `callers` knows the
 * parent of every span. `using` allows the syntax that needs Node 24.
 */
export function generateProgram(seed, { using }) {
  const random = randomFrom(seed);
  const chance = (share) => random() < share;
  const pick = (...choices) => {
    const open = choices.filter((choice) => choice !== false);
    return open[Math.floor(random() * open.length)];
  };
  const oneOf = (...writers) => pick(...writers)();
  let ids = 0;
  const id = () => `'e${ids++}'`;
  const callers = {};
  const definitions = [];
  const hasRoom = () => Object.keys(callers).length < MAX_FUNCTIONS;
  const seen = (scope, value) => `k.at('${scope.name}', ${id()}, ${value})`;

  /** Defines a function in one of the forms that can be of this kind, and returns a call of it. */
  function call(caller, { async = false, generator = false } = {}) {
    const n = Object.keys(callers).length;
    const [f, C] = [`f${n}`, `C${n}`];
    const plain = !async && !generator;
    const [a, star] = [async ? 'async ' : '', generator ? '*' : ''];
    const [name, define, use] = pick(
      [f, (body) => `${a}function${star} ${f}(p) ${body}`, `${f}(1)`],
      [f, (body) => `const ${f} = ${a}function${star} (p = 2, ...rest) ${body}`, `${f}()`],
      [f, (body) => `const ${C} = { ${a}${star}${f}(p) ${body} }`, `${C}.${f}(3, 4)`],
      [`${C}.m`, (body) => `class ${C} { ${a}${star}m(p) ${body} }`, `new ${C}().m(5)`],
      [
        `${C}.#m`,
        (body) => `class ${C} { static ${a}${star}#m(p) ${body}; static m = this.#m }`,
        `${C}.m(6)`,
      ],
      !generator && [f, (body) => `const ${f} = ${a}p => ${body}`, `${f}(7)`],
      !generator && [`${C}.m`, (body) => `class ${C} { m = ${a}(p) => ${body} }`, `new ${C}().m()`],
      plain && [`${C}.get m`, (body) => `class ${C} { static get m() ${body} }`, `${C}.m`],
      plain && [`set ${f}`, (body) => `const ${C} = { set ${f}(p) ${body} }`, `(${C}.${f} = 8)`],
      plain && [
        `${C}.constructor`,
        (body) => `class ${C} extends Object { constructor(p) { super(); ${body.slice(1)} }`,
        `new ${C}(9)`,
      ],
    );
    callers[name] = caller?.name ?? null;
    const scope = { name, async, generator, depth: 0, labels: [] };
    const entry = `k.enter('${name}')`;
    const concise = define('').includes('=>') && chance(0.4);
    const body = concise ? `(${entry}, ${expression(scope)})` : block(scope, entry);
    definitions.push(`${define(body)};`);
    return generator ? `k.kept(${use})` : use;
  }

  function awaitable(scope) {
    return oneOf(
      () => expression(scope),
      () => `k.later(${id()})`,
      () => `k.thenable(${id()}, ${chance(0.3)})`,
      () => pick(`k.subclass(${id()})`, `k.rejected(${id()})`),
      hasRoom() && (() => call(scope, { async: true })),
      hasRoom() && (() => `Promise.all([${call(scope, { async: true })}, k.later(${id()})])`),
    );
  }

  function iterable(scope, async) {
    const shape = JSON.stringify({
      length: pick(0, 1, 2),
      failsAt: pick(-1, -1, -1, 0, 1),
      closes: pick(null, 'well', 'well', 'badly'),
    });
    if (hasRoom() && chance(0.55)) {
      return call(scope, { generator: true, async: async && chance(0.7) });
    }
    return oneOf(
      () => `k.iterable(${id()}, ${shape})`,
      scope.async && (() => `await k.iterable(${id()}, ${shape})`),
      async && (() => `k.asyncIterable(${id()}, ${shape})`),
      () => `[${async ? awaitable(scope) : expression(scope)}, 0]`,
    );
  }

  function expression(outer) {
    const scope = { ...outer, depth: outer.depth + 1 };
    if (scope.depth > 5) return id();
    const { async, generator } = scope;
    const operand = () => (async ? awaitable(scope) : expression(scope));
    return oneOf(
      () => (chance(0.15) ? `k.fail(${id()})` : seen(scope, id())),
      () => `(${expression(scope)} ${pick(',', '&&', '??')} ${expression(scope)})`,
      hasRoom() && (() => seen(scope, call(scope, { async: chance(0.4) }))),
      async && (() => seen(scope, `await ${awaitable(scope)}`)),
      async && (() => `(await ${awaitable(scope)})`),
      generator && (() => seen(scope, chance(0.2) ? 'yield' : `yield ${operand()}`)),
      generator && (() => seen(scope, `yield* ${iterable(scope, async)}`)),
    );
  }

  function loop(scope) {
    const async = scope.async && chance(0.75);
    const label = `l${ids++}`;
    const head = `for ${async ? 'await ' : ''}(const item of ${iterable(scope, async)})`;
    const inner = { ...scope, labels: [...scope.labels, label] };
    const body = chance(0.2) ? statement(inner) : block(inner, seen(scope, 'item'));
    return `${label}: ${head} ${body}`;
  }

  /** Drives a generator by hand, with requests that may overlap. */
  function drive(scope) {
    const async = chance(0.5);
    const generator = `g${ids++}`;
    const made = `const ${generator} = ${call(scope, { generator: true, async })}`;
    const steps = [0, 1, 2].map((step) => {
      const method = step === 0 ? 'next' : pick('next', 'next', 'return', 'throw');
      const waits = scope.async && chance(0.6) ? 'await ' : '';
      return seen(scope, `${waits}${generator}.${method}(${id()})`);
    });
    return `{ ${[made, ...steps].join('; ')} }`;
  }

  function resource(scope, async) {
    const key = async && chance(0.8) ? 'asyncDispose' : 'dispose';
    const outcome = pick('0', '0', `k.later(${id()})`, `k.fail(${id()})`);
    // The disposer of an `await using` is not promised its function's context.
    const effect = scope.disposesAsync ? `k.note(${id()})` : seen(scope, '0');
    const value = chance(0.2)
      ? 'null'
      : `k.resource(Symbol.${key}, /* @notrace */ () => (${effect}, ${outcome}))`;
    return `${async ? 'await ' : ''}using r${ids++} = ${value}`;
  }

  function statement(outer) {
    const scope = { ...outer, depth: outer.depth + 1 };
    const nests = scope.depth < 3;
    const caught = () => `catch (error) ${block(scope, seen(scope, 'error'))}`;
    const exit = () =>
      oneOf(
        () => `return ${chance(0.5) ? awaitable(scope) : `0, ${expression(scope)}`};`,
        () => pick('return;', `throw ${id()};`, `throw new Error(${id()});`),
        scope.labels.length > 0 && (() => `${pick('break', 'continue')} ${pick(...scope.labels)};`),
      );
    return oneOf(
      () => `void ${expression(scope)};`,
      () => `var v = ${expression(scope)}\n`,
      scope.async && (() => `await ${awaitable(scope)}\n`),
      scope.generator && (() => `yield ${expression(scope)}\n`),
      () => (chance(0.3) ? `k.store.enterWith(${id()});` : `if (${chance(0.6)}) ${exit()}`),
      nests && (() => `try ${block(scope)} ${caught()}`),
      nests && (() => `try ${block(scope)} ${chance(0.4) ? caught() : ''} finally ${block(scope)}`),
      nests && (() => loop(scope)),
      nests && hasRoom() && (() => drive(scope)),
    );
  }

  function block(scope, first = seen(scope, '0')) {
    const lines = [`${first};`];
    if (using && chance(0.25)) {
      const kinds = Array.from({ length: pick(1, 1, 2, 3) }, () => scope.async && chance(0.6));
      const disposesAsync = kinds.includes(true);
      for (const async of kinds) lines.push(`${resource({ ...scope, disposesAsync }, async)};`);
    }
    for (let left = pick(1, 2, 3); left > 0; left--) lines.push(statement(scope));
    return `{\n${lines.join('\n')}\n}`;
  }

  const main = call(undefined, { async: chance(0.8) });
  const source = [
    pick(`'use strict';`, ''),
    `const k = require('../../kit.cjs');`,
    ...definitions,
    `k.run(/* @notrace */ () => ${main});`,
  ].join('\n');
  return { source, callers };
}
