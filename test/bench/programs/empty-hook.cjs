// A load hook that does nothing: the least that any tool which rewrites ES modules costs.
const Module = require('node:module');
const { isMainThread } = require('node:worker_threads');

const load = (url, context, next) => next(url, context);
if (Module.registerHooks) Module.registerHooks({ load });
else if (isMainThread) Module.register(`data:text/javascript,export const load = ${load}`);
