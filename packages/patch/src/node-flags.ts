/** Node's own options, from the command line and from `NODE_OPTIONS`, as one text. */
export function nodeFlags(): string {
  return `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS ?? ''}`;
}
