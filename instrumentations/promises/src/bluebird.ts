import { carry, carryArguments } from '@callspan/context';
import { disguise, wrap, type LibraryPatch, type Method } from '@callspan/patch';

type Bluebird = Method & { prototype: object };

/** These call back without passing through `_then`. bluebird 2 has no `mapSeries`. */
const COLLECTION_METHODS = ['map', 'filter', 'reduce', 'each', 'mapSeries'];
const copies = new WeakSet<object>();

export const bluebirdPatch: LibraryPatch<Bluebird> = {
  name: 'bluebird',
  majors: [2, 3],
  files: ['main', 'release'].flatMap((at) => [`js/${at}/bluebird.js`, `js/${at}/promise.js`]),
  patch(exported, { file, replace }) {
    // promise.js exports the function that makes a copy of the library.
    if (file.endsWith('promise.js')) replace(disguise(patchingCopies(exported), exported));
    else patchCopy(exported);
  },
};

function patchingCopies(makeCopy: Method): Method {
  return function (...args) {
    return patchCopy(makeCopy.apply(this, args) as Bluebird);
  };
}

function patchCopy(copy: Bluebird): Bluebird {
  if (copies.has(copy)) return copy;
  copies.add(copy);
  wrap(copy.prototype, '_then', carryingHandlers);
  for (const name of COLLECTION_METHODS.filter((it) => it in copy)) {
    carryArguments(copy, name, 1);
    carryArguments(copy.prototype, name, 0);
  }
  carryArguments(copy, 'join', -1);
  wrap(copy, 'coroutine', carryingSteps);
  if ('getNewLibraryCopy' in copy) wrap(copy, 'getNewLibraryCopy', patchingCopies);
  return copy;
}

function carryingHandlers(then: Method): Method {
  return function (...args) {
    // Cancellation knows the handler of `reflect()` by identity. It runs none of the app's code.
    const isReflect = args[0] === args[1] && args[3] === this;
    for (let index = 0; index < 3 && !isReflect; index++) {
      if (typeof args[index] === 'function') args[index] = carry(args[index] as Method);
    }
    return then.apply(this, args);
  };
}

function carryingSteps(coroutine: Method): Method {
  return function (start, ...rest) {
    if (typeof start !== 'function') return coroutine.call(this, start, ...rest);
    const carried: Method = function (...args) {
      const generator = Reflect.apply(start, this, args) as Record<string, Method> | undefined;
      for (const step of ['next', 'throw', 'return']) {
        if (generator?.[step]) Reflect.set(generator, step, carry(generator[step]));
      }
      return generator;
    };
    return coroutine.call(this, carried, ...rest);
  };
}
