vcl 4.1;
# An API or a Node application: a rate limit for each client, purging by tag, and one cookie that matters.
# The application tags a response with a header such as "xkey: product-42 category-7".

import cookie;
import vsthrottle;
import xkey;

backend default {
	.host = "127.0.0.1";
	.port = "3000";
}

acl application {
	"127.0.0.1";
	"::1";
}

sub vcl_recv {
	if (req.method == "PURGE") {
		if (client.ip !~ application) {
			return (synth(403));
		}
		return (synth(200, "Purged " + xkey.purge(req.http.xkey)));
	}
	if (vsthrottle.is_denied(client.identity, 100, 10s, 30s)) {
		return (synth(429));
	}

	cookie.parse(req.http.Cookie);
	if (cookie.isset("session")) {
		return (pass);
	}
	unset req.http.Cookie;
}

sub vcl_deliver {
	unset resp.http.xkey;
	set resp.http.RateLimit-Remaining = vsthrottle.remaining(client.identity, 100, 10s, 30s);
}

sub vcl_synth {
	if (resp.status == 429) {
		set resp.http.Retry-After = 30;
	}
	set resp.http.Content-Type = "application/json";
	set resp.body = {"{"status": "} + resp.status + "}";
	return (deliver);
}
