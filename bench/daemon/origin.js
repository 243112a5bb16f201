// An origin that costs little beside the cache: /<bytes>/anything gives that many bytes, cacheable for an hour.
import net from "node:net";

const PIECE = Buffer.alloc(1 << 20, "x");
const responses = new Map();

const headFor = (size) =>
  `HTTP/1.1 200 OK\r\nDate: ${new Date().toUTCString()}\r\nServer: origin\r\nContent-Type: text/html; charset=utf-8\r\n` +
  `Cache-Control: max-age=3600\r\nETag: "${size}"\r\nContent-Length: ${size}\r\n\r\n`;

function answer(socket, size) {
  if (size <= PIECE.length) {
    if (!responses.has(size)) responses.set(size, Buffer.concat([Buffer.from(headFor(size)), PIECE.subarray(0, size)]));
    return socket.write(responses.get(size));
  }
  socket.write(headFor(size));
  let left = size;
  const more = () => {
    while (left > 0) {
      const piece = PIECE.subarray(0, Math.min(left, PIECE.length));
      left -= piece.length;
      if (!socket.write(piece)) return socket.once("drain", more);
    }
  };
  more();
}

const server = net.createServer({ noDelay: true }, (socket) => {
  // A cache sends one request at a time, and its head in one piece.
  socket.on("data", (head) => answer(socket, Number.parseInt(head.toString("latin1", 5, 20))));
  socket.on("error", () => {});
});
server.listen(0, "127.0.0.1", () => process.send(server.address().port));
process.on("disconnect", () => process.exit());
