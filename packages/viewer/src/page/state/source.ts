import { unpack, type Embedded } from '../../data/embedded';
import { TraceStore } from '../../data/store';

const RETRY_MS = 1000;

/** Where the page gets its answers: the server, or a store of its own in an exported page. */
export interface Source {
  ask(name: string, params: URLSearchParams): Promise<unknown>;
  /** Absent if nothing can change. Returns a function that stops the watch. */
  watch?(onChange: () => void, onLost: () => void): () => void;
}

const server: Source = {
  async ask(name, params) {
    const response = await fetch(`/api/${name}?${params}`);
    if (!response.ok) throw new Error(`the viewer answered ${response.status}`);
    return response.json();
  },
  watch(onChange, onLost) {
    let events: EventSource | undefined;
    let retry: number | undefined;
    function close(): void {
      clearTimeout(retry);
      events?.close();
    }
    // A browser gives a host six connections, so tabs in the background must not each hold one.
    function connect(): void {
      close();
      if (document.hidden) return;
      events = new EventSource('/api/changes');
      events.onmessage = onChange;
      events.onerror = () => {
        close();
        onLost();
        retry = setTimeout(connect, RETRY_MS);
      };
    }
    connect();
    document.addEventListener('visibilitychange', connect);
    return () => {
      close();
      document.removeEventListener('visibilitychange', connect);
    };
  },
};

export function sourceOf(traces: Embedded['traces']): Source {
  if (!traces) return server;
  const store = new TraceStore({ spans: Infinity, bytes: Infinity });
  store.add(unpack(traces));
  return { ask: async (name, params) => store.answer(name, params) };
}
