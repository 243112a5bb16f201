// Loaded into the varnishncsa of `--access-log` ahead of its own code, so that it does not outlive the manager.
import { endWithManager } from "../process-control.js";

endWithManager("SIGTERM");
process.channel?.unref();
