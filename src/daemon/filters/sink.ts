/**
 * Where a body goes: a filter, the cache, a client or a backend. Its source calls `write` any number of times, `flush`
 * whenever it is about to wait for more, and `end` exactly once.
 */
export interface Sink {
  /** True once further bytes would be lost. The source should then call `end`. */
  readonly closed: boolean;
  /** The bytes are only lent, for the duration of the call. False asks the source to wait with `whenReady`. */
  write(bytes: Buffer, start: number, end: number): boolean;
  flush(): void;
  /** Calls back once, perhaps at once, when the sink has room or has closed. */
  whenReady(resume: () => void): void;
  /** With an error, the body is incomplete and must not pass for whole. */
  end(error?: string): void;
}

export interface BodySource {
  pipeTo(sink: Sink): void;
}

/** A sink that passes everything on; filters override what they change. */
export class Filter implements Sink {
  constructor(protected readonly next: Sink) {}

  get closed(): boolean {
    return this.next.closed;
  }

  write(bytes: Buffer, start: number, end: number): boolean {
    return this.next.write(bytes, start, end);
  }

  flush(): void {
    this.next.flush();
  }

  whenReady(resume: () => void): void {
    this.next.whenReady(resume);
  }

  end(error?: string): void {
    this.next.end(error);
  }
}

/** A copy of lent bytes, to keep. */
export function copyOf(bytes: Buffer, start: number, end: number): Buffer {
  return Buffer.from(bytes.subarray(start, end));
}

export function writeAll(sink: Sink, bytes: Buffer): boolean {
  return sink.write(bytes, 0, bytes.length);
}
