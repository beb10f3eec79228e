import { patchLibraries } from '@callspan/patch';
import { expressPatches } from './express';
import { fastifyPatch } from './fastify';
import { handlerErrorPatches } from './handler-errors';
import { koaPatch } from './koa';

export const routePatches = [...expressPatches, koaPatch, fastifyPatch, ...handlerErrorPatches];

/** Names the server spans of @callspan/http by route. Without those spans it does nothing. */
export function enableRoutes(): void {
  patchLibraries(routePatches);
}
