// One value of the variable often serves a whole fleet, so it may rightly name what this app lacks.
// A name is taken for a mistake only if upstream's auto-instrumentations would not know it either.
import { warnOnce } from '@callspan/runtime';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { appPackage } from '../app-package';
import { closestName } from '../closest-name';
import { envList } from '../env';
import type { NodeSDKOptions } from '../options';
import { DISABLED, PREFIX, shortNames } from './instrumentations';

const AUTO = '@opentelemetry/auto-instrumentations-node';
/** The names in its 0.82, and two that earlier releases had: `fastify` and `redis-4`. */
const UPSTREAM = `amqplib aws-lambda aws-sdk bunyan cassandra-driver connect cucumber dataloader dns
  express fastify fs generic-pool graphql grpc hapi host-metrics http ioredis kafkajs knex koa
  lru-memoizer memcached mongodb mongoose mysql mysql2 nestjs-core net openai oracledb pg pino redis
  redis-4 restify router runtime-node socket.io tedious undici winston`;

/** Warns of names in `OTEL_NODE_DISABLED_INSTRUMENTATIONS` that stand for nothing. */
export function checkDisabledNames({ instrumentations = [] }: NodeSDKOptions): void {
  const names = envList(DISABLED);
  if (!names) return;
  const given = instrumentations.flat().map((it) => String(it?.instrumentationName));
  const known = [...UPSTREAM.split(/\s+/), ...shortNames([...appPackage().dependencies, ...given])];
  for (const name of names.filter((it) => !known.includes(it) && !isInstalled(it))) {
    const closest = closestName(name.replace(/^.*instrumentation-/, ''), known);
    const advice = closest
      ? `Did you mean ${closest}?`
      : `It takes the part of a package's name after ${PREFIX}, such as pg.`;
    warnOnce(
      `${DISABLED} ${name}`,
      `${name} in ${DISABLED} is ignored, because there is no such instrumentation. ${advice}`,
    );
  }
}

/** The app's copy of upstream may be newer than our list. Under pnpm, only it finds its parts. */
function isInstalled(name: string): boolean {
  const app = join(appPackage().folder, 'package.json');
  return resolveFrom(resolveFrom(app, AUTO) ?? app, PREFIX + name) !== undefined;
}

function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}
