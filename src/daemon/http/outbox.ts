// Small messages wait here until the sockets that are ready have all been read. Each write runs so much of the kernel
// that it pushes our code out of the processor's caches: serving many and then writing many costs a quarter less.

/** So many are enough for that, and no more should have to wait for each other. */
const BATCH = 64;

export interface Recipient {
  /** Sends bytes [start, end), which are only valid during the call. It must not call back into its users. */
  dispatch(bytes: Buffer, start: number, end: number): void;
  /** Called once the whole batch has been dispatched. */
  dispatched(): void;
}

const bytes = Buffer.allocUnsafeSlow(256 * 1024);
let recipients: Recipient[] = [];
/** Where each recipient's bytes end. */
let ends: number[] = [];

/** Takes a copy of source[0, length). False when there is no room for it. */
export function post(recipient: Recipient, source: Buffer, length: number): boolean {
  const start = ends.length === 0 ? 0 : ends[ends.length - 1]!;
  if (start + length > bytes.length) return false;
  bytes.set(new Uint8Array(source.buffer, source.byteOffset, length), start);
  ends.push(start + length);
  if (recipients.push(recipient) === 1) setImmediate(dispatchAll);
  return true;
}

/** For a caller that is in the middle of no request. */
export function dispatchIfFull(): void {
  if (recipients.length >= BATCH || (ends.length > 0 && 2 * ends[ends.length - 1]! > bytes.length)) dispatchAll();
}

function dispatchAll(): void {
  const batch = recipients;
  for (let i = 0; i < batch.length; i++) batch[i]!.dispatch(bytes, i === 0 ? 0 : ends[i - 1]!, ends[i]!);
  recipients = [];
  ends = [];
  for (const recipient of batch) recipient.dispatched();
}
