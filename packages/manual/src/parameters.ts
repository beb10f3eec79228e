const functionText = Function.prototype.toString;
const NOISE = /\/\*[^]*?\*\/|\/\/.*|(['"`])(?:\\.|(?!\1)[^\\])*\1/g;

/** The names of a function's parameters, so that secrets are redacted by name. Else their positions. */
export function parameterNames(fn: (...args: never[]) => unknown): string[] {
  const text = functionText.call(fn).replace(NOISE, '');
  const bare = /^(?:async\s+)?([\w$]+)\s*=>/.exec(text)?.[1];
  if (bare) return [bare];
  const parts = [''];
  let depth = 0;
  for (const char of text.slice(text.indexOf('(') + 1)) {
    if ('([{'.includes(char)) depth++;
    else if (')]}'.includes(char) && --depth < 0) break;
    if (char === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += char;
  }
  return parts.map((part, index) => /^\s*([\w$]+)/.exec(part)?.[1] ?? String(index));
}
