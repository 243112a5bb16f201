// `Upgrade: h2c` (RFC 7540 section 3.2). The request that asked for it becomes stream 1. node:http2 cannot be told so,
// and is instead shown a frame that opens that stream, straight after the client's first SETTINGS.

export const SWITCHING_PROTOCOLS = "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n";

const PREFACE_BYTES = 24;
const FRAME_HEADER_BYTES = 9;
const MAX_SETTINGS_BYTES = 16_384;
/**
 * A HEADERS frame on stream 1 with END_STREAM and END_HEADERS: GET, http, / and the authority "-". Only the static
 * table is used, so the client's idea of the dynamic one stays true.
 */
const OPENING_FRAME = Buffer.from([0, 0, 6, 1, 5, 0, 0, 0, 1, 0x82, 0x86, 0x84, 0x01, 1, 45]);

/** Returns a filter for the client's bytes that slips the opening frame in. */
export function openingFirstStream(): (bytes: Buffer) => Buffer {
  let held: Buffer | undefined = Buffer.alloc(0);
  return (bytes) => {
    if (held === undefined) return bytes;
    const all = Buffer.concat([held, bytes]);
    const settingsAt = PREFACE_BYTES + FRAME_HEADER_BYTES;
    const end =
      settingsAt + (all.length < settingsAt ? 0 : Math.min(all.readUIntBE(PREFACE_BYTES, 3), MAX_SETTINGS_BYTES));
    held = all.length < end ? all : undefined;
    return held ? Buffer.alloc(0) : Buffer.concat([all.subarray(0, end), OPENING_FRAME, all.subarray(end)]);
  };
}
