import { createContext } from 'preact';
import { useContext, useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { UNCHANGED, type Answers } from '../../data/answers';
import { paramsOf } from './route';
import type { Source } from './source';

export type Connection = 'file' | 'live' | 'paused' | 'lost';

export interface Feed {
  source: Source;
  /** Rises when the answers may have changed. */
  tick: number;
  connection: Connection;
  onFailure(problem: string | undefined): void;
}

export const FeedContext = createContext<Feed>(undefined as never);

export function useFeed(source: Source, isPaused: boolean, onFailure: Feed['onFailure']): Feed {
  const [tick, setTick] = useState(0);
  const [isLost, setLost] = useState(false);
  useEffect(() => {
    function onChange(): void {
      setLost(false);
      if (!isPaused) setTick((last) => last + 1);
    }
    return source.watch?.(onChange, () => setLost(true));
  }, [source, isPaused]);
  const connection = !source.watch ? 'file' : isLost ? 'lost' : isPaused ? 'paused' : 'live';
  return useMemo(
    () => ({ source, tick, connection, onFailure }),
    [source, tick, connection, onFailure],
  );
}

/**
 * The store's answer, kept up to date. The last answer stands until the next one is here, and one
 * question is under way at a time, so a flood of changes neither flickers nor queues up.
 */
export function useAnswer<Name extends keyof Answers>(
  name: Name,
  params: Record<string, string | undefined> = {},
): Answers[Name] | undefined {
  const { source, tick, onFailure } = useContext(FeedContext);
  const [answer, setAnswer] = useState<Answers[Name]>();
  const query = paramsOf(params).toString();
  const asking = useRef({ query, isDue: false, isBusy: false, have: '' }).current;

  useEffect(() => {
    async function refresh(): Promise<void> {
      asking.isBusy = true;
      while (asking.isDue) {
        asking.isDue = false;
        const asked = asking.query;
        try {
          const next = await source.ask(name, new URLSearchParams(asked + asking.have));
          onFailure(undefined);
          if (next === UNCHANGED || asked !== asking.query) continue;
          const revision = (next as { revision?: number } | null)?.revision;
          asking.have = revision === undefined ? '' : `&have=${revision}`;
          setAnswer(next as Answers[Name]);
        } catch (error) {
          onFailure(error instanceof Error ? error.message : String(error));
        }
      }
      asking.isBusy = false;
    }
    if (asking.query !== query) asking.have = '';
    asking.query = query;
    asking.isDue = true;
    if (!asking.isBusy) void refresh();
  }, [source, name, query, tick, asking, onFailure]);
  return answer;
}
