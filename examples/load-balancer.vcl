vcl 4.1;
# Two application servers in turn, a standby for when both are down, and stale pages for when that is too.

import directors;
import std;

probe default {
	.url = "/health";
	.interval = 2s;
	.timeout = 1s;
	.window = 5;
	.threshold = 3;
}

backend app1 { .host = "127.0.0.1:8081"; .max_connections = 200; }
backend app2 { .host = "127.0.0.1:8082"; .max_connections = 200; }
backend standby { .host = "127.0.0.1:8083"; }

sub vcl_init {
	new apps = directors.round_robin();
	apps.add_backend(app1);
	apps.add_backend(app2);

	new site = directors.fallback();
	site.add_backend(apps.backend());
	site.add_backend(standby);
}

sub vcl_recv {
	set req.backend_hint = site.backend();
	# While a server can answer, a page may be only a little stale.
	if (std.healthy(req.backend_hint)) {
		set req.grace = 10s;
	}
}

sub vcl_backend_response {
	if (beresp.status >= 502 && beresp.status <= 504 && bereq.method == "GET" && bereq.retries == 0) {
		return (retry);
	}
	set beresp.grace = 1d;
}

sub vcl_backend_error {
	if (bereq.method == "GET" && bereq.retries == 0) {
		return (retry);
	}
	set beresp.http.Content-Type = "text/html; charset=utf-8";
	set beresp.body = {"<!doctype html><title>Back soon</title><p>We will be back in a moment.</p>"};
	return (deliver);
}
