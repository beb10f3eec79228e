export {
  activateContext,
  activeContext,
  CallspanContextManager,
  runInContext,
} from './context-manager';
