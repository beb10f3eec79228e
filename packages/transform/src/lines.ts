/** Turns offsets into lines and columns, with the line breaks that JavaScript knows. */
export class Lines {
  readonly starts: number[] = [0];

  constructor(source: string) {
    const lineBreak = /\r\n?|[\n\u2028\u2029]/g;
    while (lineBreak.test(source)) this.starts.push(lineBreak.lastIndex);
  }

  /** Lines count from 1 and columns from 0, as in source maps. */
  at(offset: number): { line: number; column: number } {
    let low = 0;
    for (let high = this.starts.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (this.starts[middle]! <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - this.starts[low]! };
  }
}
