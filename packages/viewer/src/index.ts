export { TraceStore } from './data/store';
export { readTraceFile } from './otlp/file';
export { pageHtml } from './page';
export { startViewer, type Viewer } from './server';
