import callspan from 'callspan/vite';

// Behind a proxy, the shop and the collector have the page's origin, and need no CORS settings.
const proxy = {
  '/checkout': process.env.SHOP_URL ?? 'http://127.0.0.1:3000',
  '/v1/traces': process.env.OTEL_EXPORTER_OTLP_ENDPOINT ?? 'http://127.0.0.1:4318',
};

export default { plugins: [callspan()], server: { host: '127.0.0.1', proxy } };
