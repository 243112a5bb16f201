import { getSystemErrorMap } from "node:util";

export interface ErrorDetails {
  /** What to do about it: printed under the message, which keeps Varnish's wording where scripts match on it. */
  readonly remedy?: string | undefined;
  /** The process's exit status; 1 unless given. */
  readonly status?: number;
  readonly cause?: unknown;
}

/** A failure that the user can mend. Commands print it without a stack trace. */
export class LacquerError extends Error {
  override readonly name: string = "LacquerError";
  readonly remedy: string | undefined;
  readonly status: number;

  constructor(message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.remedy = details.remedy;
    this.status = details.status ?? 1;
  }
}

/** The `ENOENT` of a system error, or undefined for any other value. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** A system error as the C library words it ("No such file or directory"), or else the error's own message. */
export function errorReason(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const errno = "errno" in error && typeof error.errno === "number" ? error.errno : 0;
  const text = errorCode(error)?.startsWith("E") ? getSystemErrorMap().get(errno)?.[1] : undefined;
  return text === undefined ? error.message : text.charAt(0).toUpperCase() + text.slice(1);
}
