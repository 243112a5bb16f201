vcl 4.1;
# WordPress and WooCommerce: visitors get cached pages, and anyone who is signed in or has a cart goes to the site.

import std;

backend default {
	.host = "127.0.0.1";
	.port = "8080";
	.first_byte_timeout = 120s;
}

# Where the site itself runs. Purge plugins send PURGE and BAN from here.
acl site {
	"127.0.0.1";
	"::1";
}

sub invalidate {
	if (client.ip !~ site) {
		return (synth(403));
	}
	if (req.method == "PURGE" && req.http.X-Purge-Method != "regex") {
		return (purge);
	}
	# A ban on obj.* alone can be worked off in the background.
	if (std.ban("obj.http.X-Host == " + req.http.Host + " && obj.http.X-Url ~ ^" + req.url)) {
		return (synth(200, "Banned"));
	}
	return (synth(400, std.ban_error()));
}

# One spelling for each page, so that it is cached once.
sub normalize {
	if (req.http.Host ~ "[A-Z]|:[0-9]+$") {
		set req.http.Host = std.tolower(regsub(req.http.Host, ":(80|443)$", ""));
	}
	if (req.url ~ "\?") {
		set req.url = regsuball(req.url, "(?<=[?&])(utm_[a-z]+|gclid|fbclid|msclkid|mc_[ce]id)=[^&]*&?", "");
		set req.url = std.querysort(regsub(req.url, "[?&]+$", ""));
	}
}

sub vcl_recv {
	# PHP would take this header for its proxy setting.
	unset req.http.Proxy;
	call normalize;

	if (req.method == "PURGE" || req.method == "BAN") {
		call invalidate;
	}
	if (req.http.Upgrade ~ "(?i)websocket") {
		return (pipe);
	}
	if (req.method != "GET" && req.method != "HEAD") {
		return (pass);
	}
	if (req.url ~ "^[^?]*\.(css|js|mjs|png|jpe?g|gif|webp|avif|svg|ico|woff2?|ttf|pdf|mp4|webm)(\?|$)") {
		unset req.http.Cookie;
		return (hash);
	}
	if (req.url ~ "^/(wp-admin|wp-login\.php|wp-cron\.php|wp-json|xmlrpc\.php)" ||
	    req.url ~ "^/(cart|checkout|my-account|wc-api)(/|\?|$)" ||
	    req.url ~ "[?&](preview|add-to-cart|wc-ajax|nocache)(=|&|$)") {
		return (pass);
	}
	if (req.http.Cookie ~ "wordpress_(logged_in|sec)_|wp-postpass_|comment_author_|woocommerce_(items_in_cart|session_)") {
		return (pass);
	}
	# The cookies that are left belong to scripts in the browser.
	unset req.http.Cookie;
}

sub vcl_hash {
	# Pages hold absolute links, which differ between http and https.
	if (req.http.X-Forwarded-Proto) {
		hash_data(req.http.X-Forwarded-Proto);
	}
}

sub vcl_pipe {
	if (req.http.Upgrade) {
		set bereq.http.Upgrade = req.http.Upgrade;
		set bereq.http.Connection = req.http.Connection;
	}
}

sub vcl_backend_response {
	set beresp.http.X-Host = bereq.http.Host;
	set beresp.http.X-Url = bereq.url;

	if (beresp.status >= 500) {
		# Keep the stale page while the site is in trouble.
		if (bereq.is_bgfetch) {
			return (abandon);
		}
		set beresp.uncacheable = true;
		return (deliver);
	}
	if (!bereq.uncacheable && beresp.status == 200 && bereq.url ~ "^/wp-(content|includes)/" &&
	    !beresp.http.Cache-Control) {
		set beresp.ttl = 1d;
	}
	set beresp.grace = 6h;
	set beresp.keep = 1d;
}

sub vcl_deliver {
	unset resp.http.X-Host;
	unset resp.http.X-Url;
	unset resp.http.X-Powered-By;
	if (obj.uncacheable) {
		set resp.http.X-Cache = "PASS";
	} else if (obj.hits > 0) {
		set resp.http.X-Cache = "HIT";
	} else {
		set resp.http.X-Cache = "MISS";
	}
}
