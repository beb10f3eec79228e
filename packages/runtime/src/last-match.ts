// Every regular expression that matches overwrites `RegExp.$1` and its kin. Ours run between an
// app's statements, so for an app that reads those, we put them back.

type Statics = Record<string, string>;

const GROUPS = ['$1', '$2', '$3', '$4', '$5', '$6', '$7', '$8', '$9'];
let isRead = false;

/** Generated code calls this in a file that mentions one of them. */
export function keepLastMatch(): void {
  isRead = true;
}

/** Returns a function that restores the present last match; nothing if the app never reads it. */
export function saveLastMatch(): (() => void) | undefined {
  if (!isRead) return undefined;
  const statics = RegExp as unknown as Statics;
  const { input, leftContext = '', lastMatch = '', rightContext = '', lastParen } = statics;
  const groups = GROUPS.map((name) => statics[name]!);
  const subject = leftContext + lastMatch + rightContext;
  return () => {
    // They cannot be set, only matched again: each group by its offset and length in the subject.
    const used = groups.findLastIndex((text) => text !== '') + 1;
    const captures = [
      ...groups.slice(0, used),
      ...(lastParen === groups[used - 1] ? [] : [lastParen!]),
    ].map((text) => `(?=[^]{${subject.indexOf(text)}}([^]{${text.length}}))`);
    const again = new RegExp(
      `(?<=^${captures.join('')}[^]{${leftContext.length}})[^]{${lastMatch.length}}`,
      'y',
    );
    again.lastIndex = leftContext.length;
    again.exec(subject);
    statics.input = input!;
  };
}
