// varnishd as the demo starts it: it ends when the demo does, even if the demo is killed outright.
import { launch } from "../../cli/launch.js";
import { endWithManager } from "../../daemon/process-control.js";

endWithManager("SIGTERM");
process.channel?.unref();

await launch(() => import("../../daemon/command.js"));
