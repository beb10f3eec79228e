import { startTracing } from 'callspan/web';

startTracing({ endpoint: '/v1/traces', serviceName: 'shop-page', serviceVersion: '1.0.0' });
