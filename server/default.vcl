# Varnish as the cache under test: port 7000, in front of the origin on port 9000.
#
#     varnishd -F -j none -n /tmp/cachetwin-varnish -a 127.0.0.1:7000 -s malloc,1g -f "$PWD/server/default.vcl"
#
# For the settings closest to true LRU, add -p lru_interval=0 -p nuke_limit=1000000.

vcl 4.1;

backend origin {
    .host = "127.0.0.1";
    .port = "9000";
}

sub vcl_deliver {
    if (obj.hits > 0) {
        set resp.http.X-Cache = "HIT";
    } else {
        set resp.http.X-Cache = "MISS";
    }
}
