/** Below this many bytes a loop is quicker than the call into `copy`, which also allocates a view. */
const SHORT_COPY = 96;

/** A growing run of bytes. Hot loops call `reserve` once and then store into `bytes` at `length` themselves. */
export class ByteBuffer {
  bytes: Buffer;
  /** The same memory, for stores wider than a byte. */
  view: DataView;
  length = 0;

  constructor(capacity = 1024) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Makes room for `count` more bytes. It may replace `bytes` and `view`. */
  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.grow(this.length + count);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  /** One byte per character. */
  latin1(text: string): void {
    this.reserve(text.length);
    if (text.length >= SHORT_COPY) this.length += this.bytes.write(text, this.length, "latin1");
    else for (let i = 0; i < text.length; i++) this.bytes[this.length++] = text.charCodeAt(i);
  }

  /** A whole number, 0 or more, in decimal. */
  integer(value: number): void {
    if (value > 0x7fff_ffff) return this.latin1(String(value));
    let digits = 1;
    for (let bound = 10; bound <= value; bound *= 10) digits++;
    this.reserve(digits);
    const { bytes, length } = this;
    for (let at = length + digits, rest = value | 0; at > length; rest = (rest / 10) | 0)
      bytes[--at] = 0x30 + (rest % 10);
    this.length += digits;
  }

  utf8(text: string): void {
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length);
  }

  copy(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    const { bytes } = this;
    let to = this.length;
    if (end - start >= SHORT_COPY) bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), to);
    else for (let from = start; from < end; from++) bytes[to++] = source[from]!;
    this.length += end - start;
  }

  /** Exchanges the memory for `replacement`, which must start its ArrayBuffer, and returns the old. */
  swap(replacement: Buffer): Buffer {
    const old = this.bytes;
    this.bytes = replacement;
    this.view = new DataView(replacement.buffer);
    return old;
  }

  private grow(needed: number): void {
    this.swap(Buffer.allocUnsafeSlow(Math.max(needed, this.bytes.length * 2))).copy(this.bytes, 0, 0, this.length);
  }
}
