// varnishd as the demo starts it: it ends when the demo does, even if the demo is killed outright.
import { launch } from "../../cli/launch.js";

const end = (): void => void process.kill(process.pid, "SIGTERM");
process.on("disconnect", end).channel?.unref();
if (!process.connected) end();

await launch(() => import("../../daemon/command.js"));
