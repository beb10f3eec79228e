const hooks = new Set<() => void>();

/** Runs `hook` when the program ends, while its spans can still be sent. Returns its removal. */
export function beforeEnd(hook: () => void): () => void {
  hooks.add(hook);
  return () => void hooks.delete(hook);
}

export function announceEnd(): void {
  for (const hook of hooks) hook();
}
