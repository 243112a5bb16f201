const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const SEMICOLON = 59;
/** Framing that a peer may send between two runs of data: sizes, extensions and trailers. */
const FRAMING_LIMIT = 8192;

enum State {
  BeforeSize,
  Size,
  AfterSize,
  Extension,
  SizeBreak,
  AfterData,
  DataBreak,
  TrailerStart,
  Trailer,
  TrailerBreak,
  LastBreak,
  Done,
}

const hexValue = (byte: number): number => Number.parseInt(String.fromCharCode(byte), 16);
const isText = (byte: number): boolean => byte >= SPACE || byte === TAB;

/** Reads the framing of a chunked body (RFC 9112 section 7.1). Extensions and trailers are checked and dropped. */
export class ChunkFraming {
  /** The size of the chunk whose data comes next. */
  size = 0;
  error: string | undefined = undefined;
  private state = State.BeforeSize;
  private framingBytes = 0;

  get done(): boolean {
    return this.state === State.Done;
  }

  /** Takes one byte of framing. True when `size` bytes of data follow it. */
  take(byte: number): boolean {
    if (++this.framingBytes > FRAMING_LIMIT) return this.fail("chunked header too long");
    switch (this.state) {
      case State.BeforeSize:
        this.size = hexValue(byte);
        if (Number.isNaN(this.size)) return this.fail("chunked header non-hex");
        return this.go(State.Size);
      case State.Size:
        if (Number.isNaN(hexValue(byte))) return this.afterSize(byte);
        this.size = this.size * 16 + hexValue(byte);
        return this.size > Number.MAX_SAFE_INTEGER && this.fail("bogusly large chunk size");
      case State.AfterSize:
        return this.afterSize(byte);
      case State.Extension:
        // A bare LF here is how two parsers are made to disagree on where the data starts.
        if (byte === CR) return this.go(State.SizeBreak);
        return !isText(byte) && this.fail("chunked header no NL");
      case State.SizeBreak:
        return byte === LF ? this.endSizeLine() : this.fail("chunked header no NL");
      case State.AfterData:
        if (byte === CR) return this.go(State.DataBreak);
        return this.expectBreak(byte, State.BeforeSize);
      case State.DataBreak:
        return this.expectBreak(byte, State.BeforeSize);
      case State.TrailerStart:
        if (byte === CR) return this.go(State.LastBreak);
        return byte > SPACE ? this.go(State.Trailer) : this.expectBreak(byte, State.Done);
      case State.Trailer:
        if (byte === CR) return this.go(State.TrailerBreak);
        return !isText(byte) && this.fail("chunked tail no NL");
      case State.TrailerBreak:
        return this.expectBreak(byte, State.TrailerStart);
      default:
        return this.expectBreak(byte, State.Done);
    }
  }

  private afterSize(byte: number): boolean {
    if (byte === SPACE || byte === TAB) return this.go(State.AfterSize);
    if (byte === SEMICOLON) return this.go(State.Extension);
    if (byte === CR) return this.go(State.SizeBreak);
    return byte === LF ? this.endSizeLine() : this.fail("chunked header no NL");
  }

  private endSizeLine(): boolean {
    if (this.size === 0) return this.go(State.TrailerStart);
    this.state = State.AfterData;
    this.framingBytes = 0;
    return true;
  }

  private expectBreak(byte: number, next: State): false {
    return byte === LF ? this.go(next) : this.fail("chunked tail no NL");
  }

  private go(state: State): false {
    this.state = state;
    return false;
  }

  private fail(error: string): false {
    this.error = error;
    return false;
  }
}
