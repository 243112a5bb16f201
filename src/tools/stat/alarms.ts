/** A counter that stays at zero on a healthy cache. */
export interface Alarm {
  readonly counter: string;
  /** What one step of it is, with `(s)` or `(es)` where the plural goes. */
  readonly event: string;
  /** Where to look next. */
  readonly advice: string;
}

const alarm = (counter: string, event: string, advice: string): Alarm => ({ counter, event, advice });
const FETCH_ERRORS = "varnishlog -i FetchError";

/** The gravest first. Those that a release does not have never move. */
export const ALARMS: readonly Alarm[] = [
  alarm("MGT.child_panic", "worker panic(s)", "varnishadm panic.show"),
  alarm("MGT.child_died", "worker death(s)", "see the system log"),
  alarm("MAIN.sess_dropped", "dropped session(s)", "raise thread_pool_max"),
  alarm("MAIN.req_dropped", "dropped request(s)", "raise thread_pool_max"),
  alarm("MAIN.sess_fail", "connection(s) not accepted", "check the limit on open files"),
  alarm("MAIN.fetch_failed", "failed fetch(es)", FETCH_ERRORS),
  alarm("MAIN.backend_fail", "failed backend connection(s)", FETCH_ERRORS),
  alarm("MAIN.backend_unhealthy", "fetch(es) from a sick backend", "varnishadm backend.list"),
  alarm("MAIN.backend_busy", "fetch(es) over a backend's limit", "raise .max_connections"),
  alarm("MAIN.backend_wait_fail", "fetch(es) that waited in vain", "raise .max_connections"),
  alarm("MAIN.threads_limited", "limited thread(s)", "raise thread_pool_max"),
  alarm("MAIN.threads_failed", "thread(s) that could not start", "check the limit on tasks"),
  alarm("MAIN.fetch_no_thread", "fetch(es) without a thread", "raise thread_pool_max"),
  alarm("MAIN.bgfetch_no_thread", "refresh(es) without a thread", "raise thread_pool_max"),
  alarm("MAIN.ws_client_overflow", "client workspace overflow(s)", "raise workspace_client"),
  alarm("MAIN.ws_backend_overflow", "backend workspace overflow(s)", "raise workspace_backend"),
  alarm("MAIN.ws_session_overflow", "session workspace overflow(s)", "raise workspace_session"),
  alarm("MAIN.ws_thread_overflow", "thread workspace overflow(s)", "raise workspace_thread"),
  alarm("MAIN.vcl_fail", "VCL failure(s)", "varnishlog -i VCL_Error"),
  alarm("MAIN.losthdr", "lost header(s)", "raise http_max_hdr"),
  alarm("MAIN.n_lru_limited", "fetch(es) short of storage", "raise nuke_limit or -s"),
];
