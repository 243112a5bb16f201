// Every parameter of Varnish 7.1, under its own name and with its own bounds.
import { bytes, fraction, integer, onOff, poolSizes, seconds, switches, tagMask, text, type Kind } from "./kinds.js";

/** When a change takes hold; `ignored` marks a parameter that is accepted so that existing command lines work. */
export type Effect = "at_once" | "obj_sticky" | "must_restart" | "must_reload" | "ignored";

export interface ParamSpec<T> {
  readonly kind: Kind<T>;
  readonly initial: string;
  readonly description: string;
  readonly effect: Effect;
}

function param<T>(kind: Kind<T>, initial: string, description: string, effect: Effect = "at_once"): ParamSpec<T> {
  return { kind, initial, description, effect };
}

const ignored = <T>(kind: Kind<T>, initial: string, reason: string): ParamSpec<T> =>
  param(kind, initial, reason, "ignored");

const THREADS = "One thread serves all requests.";
const WORKSPACES = "Memory comes from the JavaScript heap, with no fixed workspaces or pools.";
const ACCEPTING = "Node.js accepts the connections.";
const NO_C = "VCL is compiled to JavaScript, and the modules are built in.";
const PCRE = "Patterns do not run on PCRE2.";
const H2_WINDOWS = "Node.js manages the HTTP/2 receive buffers.";
const KERNEL = "The kernel's own setting applies.";

// prettier-ignore
const FEATURES = [
  "http2", "short_panic", "no_coredump", "https_scheme", "http_date_postel", "esi_ignore_https", "esi_disable_xml_check",
  "esi_ignore_other_elements", "esi_remove_bom", "esi_include_onerror", "wait_silo", "validate_headers", "busy_stats_rate",
] as const;

// prettier-ignore
const DEBUG_BITS = [
  "req_state", "workspace", "waitinglist", "syncvsl", "hashedge", "vclrel", "lurker", "esi_chop", "flush_head", "vtc_mode",
  "witness", "vsm_keep", "slow_acceptor", "h2_nocheck", "vmod_so_keep", "processors", "protocol", "vcl_keep", "lck",
] as const;

const MASKED_TAGS =
  "-Debug,-ObjProtocol,-ObjStatus,-ObjReason,-ObjHeader,-VCL_trace,-ExpKill,-WorkThread,-Hash,-VfpAcct," +
  "-H2RxHdr,-H2RxBody,-H2TxHdr,-H2TxBody,-VdpAcct";

// prettier-ignore
export const PARAM_TABLE = {
  accept_filter: ignored(onOff, "off", ACCEPTING),
  acceptor_sleep_decay: ignored(fraction, "0.9", ACCEPTING),
  acceptor_sleep_incr: ignored(seconds(0, 1), "0", ACCEPTING),
  acceptor_sleep_max: ignored(seconds(0, 10), "0.05", ACCEPTING),
  auto_restart: param(onOff, "on", "Start a new worker when the old one dies."),
  backend_idle_timeout: param(seconds(1), "60", "How long an unused backend connection stays open."),
  backend_local_error_holddown: param(seconds(), "10", "How long a backend is left alone after this host lacked the permission or an address to connect to it."),
  backend_remote_error_holddown: param(seconds(), "0.25", "How long a backend is left alone after it refused a connection or could not be reached."),
  ban_cutoff: param(integer("bans", 0), "0", "With more bans than this, the lurker removes the objects behind the surplus ones untested. 0 is no limit."),
  ban_dups: param(onOff, "on", "A new ban retires older ones that are the same."),
  ban_lurker_age: param(seconds(), "60", "How old a ban is before the lurker works on it."),
  ban_lurker_batch: param(integer(undefined, 1), "1000", "How many objects the lurker tests between rests."),
  ban_lurker_holdoff: ignored(seconds(), "0.01", THREADS),
  ban_lurker_sleep: param(seconds(), "0.01", "How long the lurker rests between batches. 0 turns it off."),
  between_bytes_timeout: param(seconds(), "60", "How long a backend may fall silent within a response. A backend or bereq can set its own."),
  cc_command: ignored(text, "", NO_C),
  cc_warnings: ignored(text, "", NO_C),
  cli_limit: param(bytes("128b", "99999999b"), "48k", "The longest admin response. A longer one is cut and has status 201."),
  cli_timeout: param(seconds(), "60", "How long the worker may take over an admin command or a ping before it is killed."),
  clock_skew: param(integer("seconds", 0), "10", "A backend's Date this close to our clock counts as the same time."),
  clock_step: ignored(seconds(), "1", "A step of the system clock does not stop the worker."),
  connect_timeout: param(seconds(), "3.5", "How long connecting to a backend may take. A backend or bereq can set its own."),
  critbit_cooloff: ignored(seconds(60, 254), "180", "Objects are found through a hash table."),
  debug: param(switches("debug bit", DEBUG_BITS), "none", "Aids to debugging, switched with +name and -name. syncvsl publishes each log record at once; Varnish's other names are accepted."),
  default_grace: param(seconds(), "10", "How long past its TTL an object is served while a fresh one is fetched.", "obj_sticky"),
  default_keep: param(seconds(), "0", "How long past its grace an object is kept for conditional fetches.", "obj_sticky"),
  default_ttl: param(seconds(), "120", "The TTL of a response that states none.", "obj_sticky"),
  experimental: ignored(switches("experimental bit", ["drop_pools"]), "none", THREADS),
  feature: param(switches("feature bit", FEATURES), "+validate_headers", `Optional behaviour, switched with +name and -name: ${FEATURES.join(", ")}. Of these short_panic, no_coredump, http_date_postel, wait_silo, validate_headers and busy_stats_rate have no effect.`),
  fetch_chunksize: param(bytes("4k"), "16k", "How much storage is booked at a time for a body of unknown length."),
  fetch_maxchunksize: ignored(bytes("64k"), "256M", WORKSPACES),
  first_byte_timeout: param(seconds(), "60", "How long a backend may take to begin its response. A backend or bereq can set its own."),
  gzip_buffer: param(bytes("2k"), "32k", "How much gzip and gunzip put out at a time."),
  gzip_level: param(integer(undefined, 0, 9), "6", "How hard gzip works: 1 is fastest, 9 smallest, 0 only wraps."),
  gzip_memlevel: param(integer(undefined, 1, 9), "8", "How much memory gzip uses, from 1 (least) to 9."),
  h2_header_table_size: param(bytes("0b", "4294967295b"), "4k", "The size of the header compression table offered to HTTP/2 clients."),
  h2_initial_window_size: param(bytes("65535b", "2147483647b"), "65535b", "How much request body an HTTP/2 stream may send ahead."),
  h2_max_concurrent_streams: param(integer("streams", 0), "100", "How many requests one HTTP/2 connection may have open."),
  h2_max_frame_size: param(bytes("16k", "16777215b"), "16k", "The largest HTTP/2 frame that a client may send."),
  h2_max_header_list_size: param(bytes("0b", "4294967295b"), "2147483647b", "The most header bytes in an HTTP/2 request. http_req_size holds as well."),
  h2_rx_window_increment: ignored(bytes("1M", "1G"), "1M", H2_WINDOWS),
  h2_rx_window_low_water: ignored(bytes("65535b", "1G"), "10M", H2_WINDOWS),
  h2_rxbuf_storage: ignored(text, "Transient", H2_WINDOWS),
  http1_iovs: ignored(integer("struct iovec (=16 bytes)", 5, 1024), "64", WORKSPACES),
  http_gzip_support: param(onOff, "on", "Ask backends for gzip, store what they send, and decompress it for clients that need that."),
  http_max_hdr: param(integer("header lines", 32, 65535), "64", "The most lines in a request or response head. The first line counts as several."),
  http_range_support: param(onOff, "on", "Answer Range requests from whole objects."),
  http_req_hdr_len: param(bytes("40b"), "8k", "The longest header line in a request."),
  http_req_size: param(bytes("0.25k"), "32k", "The longest request head."),
  http_resp_hdr_len: param(bytes("40b"), "8k", "The longest header line in a backend response."),
  http_resp_size: param(bytes("0.25k"), "32k", "The longest backend response head."),
  idle_send_timeout: ignored(seconds(), "60", "send_timeout alone decides when a slow client is dropped."),
  listen_depth: param(integer("connections", 0), "1024", "How many connections may wait to be accepted.", "must_restart"),
  lru_interval: param(seconds(), "2", "An object moves up the LRU list at most this often."),
  max_esi_depth: param(integer("levels", 0), "5", "How deeply ESI includes may nest."),
  max_restarts: param(integer("restarts", 0), "4", "How often one request may restart."),
  max_retries: param(integer("retries", 0), "4", "How often one fetch may be retried."),
  max_vcl: param(integer(undefined, 0), "100", "How many VCLs may be loaded, labels apart, before max_vcl_handling applies."),
  max_vcl_handling: param(integer(undefined, 0, 2), "1", "What loading a VCL past max_vcl does: 0 nothing, 1 warns, 2 fails."),
  nuke_limit: param(integer("allocations", 0), "50", "How many objects may be evicted to make room for one."),
  pcre2_depth_limit: ignored(integer(undefined, 1), "20", PCRE),
  pcre2_jit_compilation: ignored(onOff, "on", PCRE),
  pcre2_match_limit: ignored(integer(undefined, 1), "10000", PCRE),
  ping_interval: param(integer("seconds", 0), "3", "How often the manager checks that the worker answers. 0 is never.", "must_restart"),
  pipe_sess_max: param(integer("connections", 0), "0", "How many pipes may be open at once. 0 is no limit."),
  pipe_timeout: param(seconds(), "60", "How long a pipe may be silent both ways."),
  pool_req: ignored(poolSizes, "10,100,10", WORKSPACES),
  pool_sess: ignored(poolSizes, "10,100,10", WORKSPACES),
  pool_vbo: ignored(poolSizes, "10,100,10", WORKSPACES),
  prefer_ipv6: param(onOff, "off", "Try IPv6 first when a backend has both kinds of address."),
  rush_exponent: ignored(integer("requests per request", 2), "3", THREADS),
  send_timeout: param(seconds(), "600", "How long sending one response may take."),
  shortlived: param(seconds(), "10", "An object whose TTL, grace and keep add up to less than this goes to Transient."),
  sigsegv_handler: ignored(onOff, "on", NO_C),
  syslog_cli_traffic: ignored(onOff, "on", "Admin commands go to the shared log, not to syslog."),
  tcp_fastopen: ignored(onOff, "off", ACCEPTING),
  tcp_keepalive_intvl: ignored(seconds(1, 100), "75", KERNEL),
  tcp_keepalive_probes: ignored(integer("probes", 1, 100), "9", KERNEL),
  tcp_keepalive_time: ignored(seconds(1, 7200), "7200", KERNEL),
  thread_pool_add_delay: ignored(seconds(), "0", THREADS),
  thread_pool_destroy_delay: ignored(seconds(0.01), "1", THREADS),
  thread_pool_fail_delay: ignored(seconds(0.01), "0.2", THREADS),
  thread_pool_max: ignored(integer("threads", 5), "5000", THREADS),
  thread_pool_min: ignored(integer("threads", 5), "100", THREADS),
  thread_pool_reserve: ignored(integer("threads", 0), "0", THREADS),
  thread_pool_stack: ignored(bytes("16k"), "80k", THREADS),
  thread_pool_timeout: ignored(seconds(10), "300", THREADS),
  thread_pool_watchdog: ignored(seconds(0.1), "60", THREADS),
  thread_pools: ignored(integer("pools", 1, 32), "2", THREADS),
  thread_queue_limit: ignored(integer("requests", 0), "20", THREADS),
  thread_stats_rate: ignored(integer("requests", 0), "10", THREADS),
  timeout_idle: param(seconds(), "5", "How long a client may take to send a whole request head."),
  timeout_linger: param(seconds(), "0.05", "A connection that is silent for longer than this between requests counts in sess_herd."),
  vary_notice: param(integer("variants", 1), "10", "A lookup that passes over this many variants logs a Notice."),
  vcc_allow_inline_c: ignored(onOff, "off", NO_C),
  vcc_err_unref: param(onOff, "on", "An unused backend, probe, ACL or sub is an error rather than a warning.", "must_reload"),
  vcc_unsafe_path: param(onOff, "on", "Allow a slash in the name of an included file.", "must_reload"),
  vcl_cooldown: param(seconds(1), "600", "How long a VCL in state auto stays warm after its last use."),
  vcl_path: param(text, "/etc/varnish:/usr/share/varnish/vcl", "The directories, parted by colons, in which relative VCL file names are looked for.", "must_reload"),
  vmod_path: ignored(text, "", NO_C),
  vsl_buffer: param(bytes("267b", "256k"), "16k", "How many bytes of records a transaction collects before it publishes them."),
  vsl_mask: param(tagMask, MASKED_TAGS, "The tags left out of the log: -Tag leaves one out, +Tag brings it back, and default starts afresh."),
  vsl_reclen: param(bytes("16b", "65535b"), "4k", "The longest log record. Longer ones are cut."),
  vsl_space: param(bytes("1M", "4G"), "80M", "The size of the shared log. A larger one lets readers fall further behind.", "must_restart"),
  vsm_free_cooldown: ignored(seconds(10, 600), "60", "Each shared segment is a file of its own, which a reader can keep open."),
  workspace_backend: ignored(bytes("1k"), "96k", WORKSPACES),
  workspace_client: ignored(bytes("9k"), "96k", WORKSPACES),
  workspace_session: ignored(bytes("384b"), "0.75k", WORKSPACES),
  workspace_thread: ignored(bytes("0.25k", "8k"), "2k", WORKSPACES),
};
