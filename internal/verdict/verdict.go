// Package verdict reads the words with which caches report a hit or a miss.
package verdict

import "bytes"

// A Verdict says whether a cache answered without asking the server behind it.
type Verdict uint8

// A revalidation asks that server, so it is a miss.
const (
	Unknown Verdict = iota
	Miss
	Hit
)

// OfWord reads the first word of text, in any letter case. Only whole words
// count: RefreshHit and hit-stale are no hits.
func OfWord(text []byte) Verdict {
	var lower [32]byte
	n := 0
	for _, c := range bytes.TrimSpace(text) {
		if c == ' ' || c == '\t' || c == ';' || c == '(' || c == '/' || n == len(lower) {
			break
		}
		if c >= 'A' && c <= 'Z' {
			c += 'a' - 'A'
		}
		lower[n] = c
		n++
	}
	switch string(bytes.TrimPrefix(lower[:n], []byte("tcp_"))) {
	case "hit", "stale", "updating", "hit-fresh", "originshieldhit", "mem_hit", "ims_hit", "inm_hit", "remote_hit",
		"stale_hit", "negative_hit", "offline_hit", "partial_hit", "cf_hit":
		return Hit
	case "miss", "expired", "bypass", "revalidated", "dynamic", "pass", "hit-stale", "skipped", "refreshhit",
		"refresh_hit", "refresh_miss", "refresh_unmodified", "refresh_modified", "client_refresh_miss",
		"expired_hit", "expired_miss", "swapfail_miss", "config_nocache", "hit-for-pass", "hitpass":
		return Miss
	}
	return Unknown
}
