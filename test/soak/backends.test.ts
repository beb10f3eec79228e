import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { describe, expect, it } from 'vitest';
import { root, runNode } from '../harness/app';
import { startCollector } from '../harness/collector';
import { spanNamed } from '../harness/spans';

const read = (...path) => readFileSync(join(root, ...path), 'utf8');
const yaml = (example, file) => load(read('examples', example, file));
const listener = (receivers) => receivers.otlp.protocols.http.endpoint;

describe.each([
  { example: 'jaeger', receiver: 'jaeger', page: 'jaeger' },
  { example: 'tempo', receiver: 'collector', page: 'grafana' },
])('examples/$example', ({ example, receiver, page }) => {
  const { services } = yaml(example, 'compose.yaml');
  const readme = read('examples', example, 'README.md');
  const [up, start] = /```sh\n([^`]+)/.exec(readme)[1].split('\n');

  it('pins its images, publishes on loopback, and mounts the files that its commands name', () => {
    expect(up).toBe(`docker compose -f examples/${example}/compose.yaml up -d`);
    for (const { image, ports = [], volumes, command } of Object.values(services)) {
      expect(image).toMatch(/:\d+\.\d+\.\d+$/);
      for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:\d+:\d+$/);
      const [source, target] = volumes[0].split(':');
      expect(existsSync(join(root, 'examples', example, source))).toBe(true);
      if (command) expect(command.at(-1).split('=')[1]).toBe(target);
    }
  });

  it("listens on OTLP's default port, and serves the page that its README opens", () => {
    const config = yaml(example, `${receiver}.yaml`);
    expect(services[receiver].ports).toContain('127.0.0.1:4318:4318');
    expect(listener(config.receivers)).toBe('0.0.0.0:4318');
    for (const [kind, names] of Object.entries(config.service.pipelines.traces)) {
      expect(Object.keys(config[kind])).toEqual(names);
    }
    const [, address] = /<http:\/\/([\d.:]+)/.exec(readme);
    expect(services[page].ports.map((port) => port.replace(/:\d+$/, ''))).toContain(address);
  });

  it('delivers one trace of the whole shop with its second command', async () => {
    const collector = await startCollector();
    const [, name, value] = /^(\w+)=(\S+) npm start$/.exec(start);
    // `npm start` itself would rebuild dist/ under the other tests.
    const [, ...args] = JSON.parse(read('package.json')).scripts.start.split(' ');
    const { code, stderr } = await runNode(args, { env: { ...collector.env, [name]: value } });
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const { traceId } = spanNamed(collector.spans, 'visitShop');
    const trace = collector.spans.filter((span) => span.traceId === traceId);
    expect(trace.map((span) => `${span.resource['service.name']} ${span.name}`)).toEqual(
      expect.arrayContaining(['storefront chargeCard', 'inventory askWarehouse']),
    );
  });
});

it('points the Collector and Grafana at the ports that Tempo listens on', () => {
  const { server, distributor } = yaml('tempo', 'tempo.yaml');
  expect(yaml('tempo', 'collector.yaml').exporters.otlp_http.endpoint).toBe(
    listener(distributor.receivers).replace('0.0.0.0', 'http://tempo'),
  );
  expect(yaml('tempo', 'grafana.yaml').datasources[0].url).toBe(
    `http://tempo:${server.http_listen_port}`,
  );
});
