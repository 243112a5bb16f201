// The demo's traffic: a few pages are very popular and most are rare, and visitors bring cookies and campaign links.
import { randomBytes } from "node:crypto";
import http from "node:http";
import { ARTICLES, ASSETS, CATEGORIES, PRODUCTS } from "./site.js";

const REQUESTS_PER_SECOND = 150;
const TICK_MS = 20;
/** Visitors give up rather than pile up when the cache stalls. */
const MAX_WAITING = 200;

const BROWSERS = [
  "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36",
  "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148",
  "Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0",
  "Mozilla/5.0 (compatible; ExampleBot/2.1; +https://bot.example/)",
];
const SEARCHES = ["shellac", "tung+oil", "matt", "beeswax", "oak", "walnut+stain", "spray", "240+grit", "outdoor"];
const CAMPAIGNS = ["utm_source=newsletter&utm_medium=email&utm_content=", "gclid=", "fbclid="];

const chance = (probability: number): boolean => Math.random() < probability;
const token = (): string => randomBytes(6).toString("hex");
/** From 1 to `count`, by Zipf's law: the nth is about 1/n as likely as the first. */
const rank = (count: number): number => Math.floor((count + 1) ** Math.random());
const popular = (choices: readonly string[]): string => choices[rank(choices.length) - 1]!;

interface Destination {
  readonly weight: number;
  readonly kind: "file" | "page" | "personal";
  url(): string;
}

const DESTINATIONS: readonly Destination[] = [
  { weight: 26, kind: "file", url: () => `/static/${popular(ASSETS)}` },
  { weight: 26, kind: "file", url: () => `/images/${rank(PRODUCTS)}.jpg` },
  { weight: 9, kind: "page", url: () => "/" },
  { weight: 7, kind: "page", url: () => `/category/${popular(CATEGORIES)}` },
  { weight: 20, kind: "page", url: () => `/products/${rank(PRODUCTS)}` },
  { weight: 4, kind: "page", url: () => `/blog/${popular(ARTICLES)}` },
  { weight: 2.5, kind: "page", url: () => "/offers" },
  { weight: 1.5, kind: "page", url: () => `/search?q=${popular(SEARCHES)}` },
  { weight: 1.5, kind: "file", url: () => `/reviews/${rank(PRODUCTS)}.json` },
  { weight: 2, kind: "personal", url: () => popular(["/cart", "/account"]) },
  { weight: 0.5, kind: "file", url: () => popular(["/favicon.ico", "/wp-login.php", "/sale-2019"]) },
];
const TOTAL_WEIGHT = DESTINATIONS.reduce((sum, { weight }) => sum + weight, 0);

function nextVisit(): { method: string; path: string; headers: http.OutgoingHttpHeaders } {
  let left = Math.random() * TOTAL_WEIGHT;
  const destination = DESTINATIONS.find(({ weight }) => (left -= weight) < 0) ?? DESTINATIONS[0]!;
  let path = destination.url();
  if (destination.kind === "page" && !path.includes("?") && chance(0.08)) path += `?${popular(CAMPAIGNS)}${token()}`;
  const cookies = [];
  if (chance(0.12)) cookies.push(`_ga=GA1.2.${Math.floor(Math.random() * 1e9)}.1700000000`);
  if (destination.kind === "personal") cookies.push(`session=${token()}`);
  const headers = {
    Host: "shop.example",
    "User-Agent": popular(BROWSERS),
    // RFC 5737 keeps these addresses for examples.
    "X-Forwarded-For": `${popular(["203.0.113", "198.51.100", "192.0.2"])}.${rank(254)}`,
    ...(destination.kind === "file" && { Referer: "https://shop.example/" }),
    ...(cookies.length > 0 && { Cookie: cookies.join("; ") }),
  };
  return { method: path === "/cart" && chance(0.4) ? "POST" : "GET", path, headers };
}

/** Sends visitors to the cache on a loopback port, until the returned function is called. */
export function startVisitors(port: number): () => void {
  const agent = new http.Agent({ keepAlive: true, timeout: 3000 });
  let waiting = 0;
  let owed = 0;

  function visit(): void {
    const options = nextVisit();
    waiting++;
    http
      .request({ host: "127.0.0.1", port, agent, ...options }, (response) => response.on("error", () => {}).resume())
      // A cache that is restarting refuses some. The dashboard is where that shows.
      .on("error", () => {})
      .on("close", () => waiting--)
      .end(options.method === "POST" ? `product=${rank(PRODUCTS)}` : undefined);
  }

  const timer = setInterval(() => {
    const seconds = performance.now() / 1000;
    const tide = 1 + 0.22 * Math.sin(seconds / 9) + 0.1 * Math.sin(seconds / 2.3);
    owed += (REQUESTS_PER_SECOND * tide * (0.5 + Math.random()) * TICK_MS) / 1000;
    for (; owed >= 1; owed--) if (waiting < MAX_WAITING) visit();
  }, TICK_MS);
  return () => {
    clearInterval(timer);
    agent.destroy();
  };
}
