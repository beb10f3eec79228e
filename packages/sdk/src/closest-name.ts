import leven from 'leven';

/** The known name that `name` is likely a slip for: the nearest, if no more than `maxEdits` away. */
export function closestName(
  name: string,
  known: readonly string[],
  maxEdits: number = 2,
): string | undefined {
  const [closest] = known.toSorted((a, b) => leven(name, a) - leven(name, b));
  return closest !== undefined && leven(name, closest) <= maxEdits ? closest : undefined;
}
