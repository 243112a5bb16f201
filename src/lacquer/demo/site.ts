// The demo's origin: a small shop that makes the caching mistakes which real ones make.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import http from "node:http";

export const PRODUCTS = 300;
export const CATEGORIES = ["brushes", "finishes", "oils", "sanding", "stains", "waxes"] as const;
export const ARTICLES = ["french-polish", "oil-or-wax", "curing-times", "care-of-brushes", "first-coat"] as const;
export const ASSETS = ["app.css", "app.js", "logo.svg", "font.woff2"] as const;

interface Page {
  readonly status?: number;
  readonly kilobytes: number;
  /** The usual time to make it. */
  readonly milliseconds: number;
  readonly headers: http.OutgoingHttpHeaders;
}

const TYPES: Readonly<Record<string, string>> = {
  css: "text/css",
  js: "text/javascript",
  svg: "image/svg+xml",
  woff2: "font/woff2",
  jpg: "image/jpeg",
  json: "application/json",
};
const FILLER = Buffer.alloc(256 << 10, "Lacquer demo shop. ");
const cacheFor = (seconds: number): http.OutgoingHttpHeaders => ({ "Cache-Control": `public, max-age=${seconds}` });
const PERSONAL = { "Cache-Control": "private, no-store" };

function pageAt(path: string): Page {
  const [, section = "", name = ""] = path.split("/");
  const number = parseInt(name, 10) || name.length;
  switch (section) {
    case "":
      return { kilobytes: 24, milliseconds: 40, headers: cacheFor(60) };
    case "static":
      return { kilobytes: 6 * number, milliseconds: 2, headers: cacheFor(86_400) };
    case "images":
      return { kilobytes: 12 + ((number * 37) % 160), milliseconds: 6, headers: cacheFor(86_400) };
    case "category":
      return { kilobytes: 32, milliseconds: 90, headers: cacheFor(120) };
    case "products":
      return { kilobytes: 14 + (number % 9), milliseconds: 55, headers: cacheFor(300) };
    case "blog": {
      // The same for everyone, but the blog's software hands every reader a cookie.
      const headers = { ...cacheFor(600), "Set-Cookie": `blog_visit=${randomUUID()}; Path=/blog` };
      return { kilobytes: 18, milliseconds: 140, headers };
    }
    case "offers":
      // The same for everyone too, but nobody changed the framework's default.
      return { kilobytes: 9, milliseconds: 70, headers: { "Cache-Control": "no-cache" } };
    case "search":
      return { kilobytes: 11, milliseconds: 600, headers: cacheFor(30) };
    case "reviews":
      return Math.random() < 0.3
        ? { status: 500, kilobytes: 0.3, milliseconds: 250, headers: {} }
        : { kilobytes: 3, milliseconds: 120, headers: cacheFor(20) };
    case "cart":
    case "account":
      return { kilobytes: 7, milliseconds: 80, headers: PERSONAL };
    default:
      return { status: 404, kilobytes: 0.6, milliseconds: 8, headers: cacheFor(60) };
  }
}

function serve(request: http.IncomingMessage, response: http.ServerResponse): void {
  const path = (request.url ?? "/").split("?")[0]!;
  const { status = 200, kilobytes, milliseconds, headers } = pageAt(path);
  const body = FILLER.subarray(0, Math.round(kilobytes * 1024));
  const extension = path.slice(path.lastIndexOf(".") + 1);
  const type = Object.hasOwn(TYPES, extension) ? TYPES[extension] : "text/html; charset=utf-8";
  // From half the usual time to three times it, with the long tail that real servers have.
  const delay = milliseconds * (0.5 + 0.7 * Math.random() + 1.8 * Math.random() ** 8);
  request.resume();
  setTimeout(() => {
    response.writeHead(status, { "Content-Type": type, "Content-Length": body.length, ...headers }).end(body);
  }, delay).unref();
}

/** Serves the shop on a free loopback port. */
export async function startSite(): Promise<http.Server> {
  // The cache decides when an idle connection ends, so that it never reuses one that is just being closed.
  const server = http.createServer({ keepAliveTimeout: 0 }, serve).listen(0, "127.0.0.1");
  await once(server, "listening");
  return server;
}
