// Life-like traffic through a real Varnish, and a log of it.
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { counter, listen, output, real, scratch, start, startDaemon } from "./measure.js";

const PAGE = Buffer.alloc(1024, "x");
/** 20,000 pages, a few of them popular; one request in fifty has a cookie, and one page in two hundred fails. */
const WRK_SCRIPT = `
local requests, at = {}, 0
function init()
  math.randomseed(1)
  for i = 1, 50000 do
    local page = math.floor(20000 ^ math.random())
    requests[i] = wrk.format("GET", "/articles/" .. page .. "/index.html?lang=en", {
      Host = "www.example.com",
      ["User-Agent"] = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
      Accept = "text/html,application/xhtml+xml;q=0.9,*/*;q=0.8",
      ["Accept-Language"] = "en-GB,en;q=0.5",
      Referer = "https://www.example.com/",
      Cookie = i % 50 == 0 and "session=" .. i or nil,
    })
  end
end
function request()
  at = at % #requests + 1
  return requests[at]
end`;

/** A real Varnish before a small site. `load(seconds)` runs wrk against it at full speed. */
export async function startSite(args = []) {
  const origin = http.createServer((request, response) => {
    response.statusCode = /\/\d*[02468]99\//.test(request.url) ? 503 : 200;
    response.setHeader("Content-Type", "text/html").setHeader("Cache-Control", "max-age=600").end(PAGE);
  });
  const varnish = await startDaemon(real, ["-b", `127.0.0.1:${await listen(origin)}`, ...args]);
  const script = path.join(scratch, "site.lua");
  fs.writeFileSync(script, WRK_SCRIPT);
  const load = (seconds) =>
    output(real("wrk"), ["-t1", "-c32", `-d${seconds}s`, "-s", script, `http://127.0.0.1:${varnish.port}/`]);
  return { ...varnish, load };
}

let recorded;

/** At least 300,000 requests as Varnish's own `varnishlog -g raw -w` saved them. Recorded once a run. */
export const recordedLog = () => (recorded ??= record(300_000));

async function record(least) {
  const site = await startSite(["-l", "1G"]);
  const file = path.join(scratch, "recorded.vsl");
  const logger = start(real("varnishlog"), ["-n", site.workdir, "-g", "raw", "-w", file]);
  await sleep(500);
  while ((await counter(site.workdir, "MAIN.client_req")) < least) await site.load(1);
  for (let size = -1; size < (size = fs.statSync(file).size);) await sleep(1000);
  const { stderr } = await logger.stop();
  if (stderr !== "") throw new Error(`The recording is not whole: ${stderr}`);
  const requests = await counter(site.workdir, "MAIN.client_req");
  await site.stop();
  return { file, requests, megabytes: fs.statSync(file).size / 1e6 };
}
