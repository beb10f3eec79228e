// Protobuf's wire format, written in one pass.

/** Above this length Node's own encoder makes up for the cost of calling it. */
const SHORT_TEXT = 48;
const TWO_32 = 2 ** 32;

export class Wire {
  length = 0;
  private bytes: Buffer;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
  }

  /** A view of what has been written. */
  written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  /** Every method asks for the room that it needs, and gets some bytes more for tags and lengths. */
  private room(size: number): Buffer {
    if (this.length + size + 16 > this.bytes.length) this.grow(size);
    return this.bytes;
  }

  private grow(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(2 * (this.length + size + 16));
    bytes.set(this.written());
    this.bytes = bytes;
  }

  /** Begins a length-delimited field. Pass the result to `close`. */
  open(tag: number): number {
    this.room(0)[this.length] = tag;
    return (this.length += 2);
  }

  close(start: number): void {
    const size = this.length - start;
    if (size < 0x80) this.bytes[start - 1] = size;
    else this.closeLong(start, size);
  }

  /** `open` left one byte for the length, so the content moves up. */
  private closeLong(start: number, size: number): void {
    let extra = 1;
    for (let rest = size >>> 14; rest > 0; rest >>>= 7) extra++;
    this.room(extra).copyWithin(start + extra, start, this.length);
    this.length = start - 1;
    this.unsigned(size);
    this.length += size;
  }

  private unsigned(value: number): void {
    const { bytes } = this;
    for (; value >= 0x80; value >>>= 7) bytes[this.length++] = value | 0x80;
    bytes[this.length++] = value;
  }

  /** Takes any integer that fits an int64. */
  varint(tag: number, value: number): void {
    const bytes = this.room(0);
    bytes[this.length++] = tag;
    if (value >>> 0 === value) return this.unsigned(value);
    let rest = BigInt.asUintN(64, BigInt(value));
    for (; rest >= 0x80n; rest >>= 7n) bytes[this.length++] = Number(rest & 0x7fn) | 0x80;
    bytes[this.length++] = Number(rest);
  }

  double(tag: number, value: number): void {
    const bytes = this.room(0);
    bytes[this.length] = tag;
    this.length = bytes.writeDoubleLE(value, this.length + 1);
  }

  fixed32(tag: number, value: number): void {
    this.room(0);
    this.unsigned(tag);
    this.word(value);
  }

  /** Nanoseconds since 1970 as a fixed64. They do not fit a double, so it is made from two parts. */
  time(tag: number, seconds: number, nanos: number): void {
    if (seconds < 0) seconds = nanos = 0;
    this.room(0)[this.length++] = tag;
    const upper = Math.floor(seconds / 0x10000) * 1e9;
    const lower = (upper % 0x10000) * 0x10000 + (seconds % 0x10000) * 1e9 + nanos;
    this.word(lower);
    this.word(Math.floor(upper / 0x10000) + Math.floor(lower / TWO_32));
  }

  private word(value: number): void {
    const { bytes, length } = this;
    bytes[length] = value;
    bytes[length + 1] = value >>> 8;
    bytes[length + 2] = value >>> 16;
    bytes[length + 3] = value >>> 24;
    this.length += 4;
  }

  text(tag: number, text: string): void {
    const start = this.open(tag);
    const size = text.length;
    if (size <= SHORT_TEXT) {
      const bytes = this.room(size);
      let all = 0;
      for (let i = 0; i < size; i++) {
        const code = text.charCodeAt(i);
        all |= code;
        bytes[start + i] = code;
      }
      if (all < 0x80) {
        bytes[start - 1] = size;
        this.length += size;
        return;
      }
    }
    this.length += this.room(3 * size).write(text, start);
    this.close(start);
  }

  /** The bytes that an id's hexadecimal digits stand for. */
  hex(tag: number, digits: string): void {
    const start = this.open(tag);
    const size = digits.length >> 1;
    const bytes = this.room(size);
    for (let i = 0; i < size; i++) {
      const high = digits.charCodeAt(2 * i);
      const low = digits.charCodeAt(2 * i + 1);
      // Letters of either case have bit 6 set, and count from 1 in their lowest four.
      bytes[start + i] = (((high & 15) + 9 * (high >> 6)) << 4) | ((low & 15) + 9 * (low >> 6));
    }
    this.length += size;
    this.close(start);
  }

  raw(bytes: Uint8Array): void {
    this.room(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }
}
