import zlib from "node:zlib";
import { stats } from "../counters/main.js";
import { params } from "../params/params.js";
import { copyOf, Filter, type Sink, writeAll } from "./sink.js";

/** As the `Gzip` record has it: zip, unzip, or unzip only to check. */
export type ZlibWork = "G" | "U" | "u";

export interface ZlibOptions {
  /** Told the sizes when the body ends, well or not. Work that is not reported is not counted either. */
  readonly report?: (bytesIn: number, bytesOut: number) => void;
  /** Whether to refuse a body that grows out of all proportion. */
  readonly bounded?: boolean;
}

/** A whole body within these sizes is done at once, which costs far less than a trip to the thread pool. */
const AT_ONCE_INPUT = 64 * 1024;
const AT_ONCE_OUTPUT = 1024 * 1024;
/** A bounded body may unzip to this much, plus this many times its own size. */
const EXPANSION_ALLOWANCE = 32 * 1024 * 1024;
const EXPANSION_RATIO = 50;

/** The text of a `Gzip` record. Varnish adds three bit offsets into the deflate stream, which zlib does not tell. */
export const gzipRecord = (label: string, bytesIn: number, bytesOut: number): string =>
  `${label} ${bytesIn} ${bytesOut} 0 0 0`;

export const deflateOptions = (): zlib.ZlibOptions => ({ level: params.gzip_level, memLevel: params.gzip_memlevel });

/** Zips, unzips or checks a body. Large ones are worked on outside the serving thread. */
export class ZlibFilter extends Filter {
  private held: Buffer[] = [];
  private stream: zlib.Gzip | zlib.Gunzip | undefined = undefined;
  private bytesIn = 0;
  private bytesOut = 0;
  private error: string | undefined = undefined;
  private sourceEnded = false;
  private streamEnded = false;
  private finished = false;
  private resumeSource: (() => void) | undefined = undefined;

  constructor(
    private readonly work: ZlibWork,
    next: Sink,
    private readonly options: ZlibOptions = {},
  ) {
    super(next);
    if (options.report !== undefined) stats[work === "G" ? "n_gzip" : work === "U" ? "n_gunzip" : "n_test_gunzip"]++;
  }

  override get closed(): boolean {
    return this.error !== undefined || this.next.closed;
  }

  override write(bytes: Buffer, start: number, end: number): boolean {
    if (this.closed) return true;
    const ready = this.work !== "u" || this.next.write(bytes, start, end);
    this.bytesIn += end - start;
    this.held.push(copyOf(bytes, start, end));
    if (this.stream !== undefined || this.bytesIn > AT_ONCE_INPUT) this.feedStream();
    return ready && this.stream?.writableNeedDrain !== true;
  }

  override flush(): void {
    if (this.held.length > 0) this.feedStream();
    this.next.flush();
  }

  override whenReady(resume: () => void): void {
    if (!this.closed && this.stream?.writableNeedDrain === true) this.resumeSource = resume;
    else if (this.work === "u") this.next.whenReady(resume);
    else resume();
  }

  override end(error?: string): void {
    this.sourceEnded = true;
    this.error ??= error;
    if (this.error !== undefined || this.streamEnded) return this.finish();
    if (this.stream === undefined && this.workAtOnce()) return this.finish();
    this.feedStream().end();
    this.next.flush();
  }

  /** False if the result is too large for that. */
  private workAtOnce(): boolean {
    const input = this.held.length === 1 ? this.held[0]! : Buffer.concat(this.held);
    let result;
    try {
      const options = { ...deflateOptions(), info: true, maxOutputLength: AT_ONCE_OUTPUT };
      result = (this.work === "G" ? zlib.gzipSync : zlib.gunzipSync)(input, options) as unknown;
    } catch (error) {
      if (error instanceof RangeError) return false;
      this.error = describe(error as Error);
      return true;
    }
    const { buffer, engine } = result as { buffer: Buffer; engine: zlib.Zlib };
    this.refuseJunk(engine);
    this.bytesOut = buffer.length;
    if (this.work !== "u") writeAll(this.next, buffer);
    return true;
  }

  private feedStream(): zlib.Gzip {
    const stream = (this.stream ??= this.openStream());
    for (const bytes of this.held) stream.write(bytes);
    this.held = [];
    return stream;
  }

  private openStream(): zlib.Gzip {
    const options = { ...deflateOptions(), chunkSize: Math.min(params.gzip_buffer, AT_ONCE_OUTPUT) };
    const stream = this.work === "G" ? zlib.createGzip(options) : zlib.createGunzip(options);
    stream.on("data", (bytes: Buffer) => this.emit(stream, bytes));
    stream.on("drain", () => this.wakeSource());
    stream.on("error", (error) => this.stop(describe(error)));
    stream.on("end", () => {
      this.streamEnded = true;
      this.refuseJunk(stream);
      this.stop(undefined);
    });
    return stream;
  }

  private emit(stream: zlib.Gzip, bytes: Buffer): void {
    if (this.error !== undefined) return;
    this.bytesOut += bytes.length;
    if (this.options.bounded && this.bytesOut > EXPANSION_ALLOWANCE + EXPANSION_RATIO * stream.bytesWritten) {
      return this.stop(`Gunzip expands more than ${EXPANSION_RATIO} times`);
    }
    if (this.work === "u") return;
    const ready = writeAll(this.next, bytes);
    this.next.flush();
    if (this.next.closed) return this.stop("body abandoned");
    if (ready) return;
    stream.pause();
    this.next.whenReady(() => stream.resume());
  }

  /** The stream has nothing more to give. The next sink is ended once the source has ended this one. */
  private stop(error: string | undefined): void {
    this.error ??= error;
    this.stream?.destroy();
    if (this.sourceEnded) this.finish();
    else this.wakeSource();
  }

  private wakeSource(): void {
    const resume = this.resumeSource;
    this.resumeSource = undefined;
    if (resume !== undefined) this.whenReady(resume);
  }

  private refuseJunk({ bytesWritten }: zlib.Zlib): void {
    if (bytesWritten < this.bytesIn) this.error ??= "Junk after gzip data";
  }

  private finish(): void {
    if (this.finished) return;
    this.finished = true;
    this.stream?.destroy();
    this.options.report?.(this.bytesIn, this.bytesOut);
    this.next.end(this.error);
  }
}

function describe(error: Error): string {
  return error.message === "unexpected end of file"
    ? "Gunzip error at the very end"
    : `Invalid Gzip data: ${error.message}`;
}
