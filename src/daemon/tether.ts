// Loaded into a child command ahead of its own code, so that it ends with its parent, even if that is killed outright.
import { endWithManager } from "./process-control.js";

endWithManager("SIGTERM");
process.channel?.unref();
