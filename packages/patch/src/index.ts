export { hiddenField, type HiddenField } from '@callspan/runtime';
export {
  BUNDLED_LIBRARIES,
  libraryFiles,
  libraryLoaded,
  patchLibraries,
  type LibraryPatch,
} from './libraries';
export { nodeFlags } from './node-flags';
export { disguise, wrap, type Method } from './wrap';
