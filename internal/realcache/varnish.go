package realcache

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/cachetwin/cachetwin/internal/units"
	"github.com/cachetwin/cachetwin/server"
)

// Varnish caches in memory, and reaches the origin over HTTP.
var Varnish = &Server{
	Name:          "varnish",
	Settings:      []string{"lru_interval", "nuke_limit"},
	ClosestToLRU:  map[string]string{"lru_interval": "0", "nuke_limit": "1000000"},
	LeastCapacity: 1 << 20,
	program:       "varnishd",
	debianPackage: "varnish",
	prepare:       prepareVarnish,
	size:          varnishSize,
}

func prepareVarnish(dir, addr string, c Config) ([]string, error) {
	host, port, err := net.SplitHostPort(c.Origin)
	if err != nil {
		return nil, err
	}
	config, err := rewrite(server.VarnishConfig, `"127.0.0.1"`, strconv.Quote(host), `"9000"`, strconv.Quote(port))
	if err != nil {
		return nil, err
	}
	vcl := filepath.Join(dir, "default.vcl")
	args := []string{"-j", "none", "-F", "-T", "none", "-n", filepath.Join(dir, "state"), "-a", addr, "-f", vcl, "-s", fmt.Sprintf("malloc,%d", c.Capacity)}
	for name, text := range c.Settings {
		n, err := units.ParseSeconds(text)
		if err != nil {
			return nil, err
		}
		args = append(args, "-p", name+"="+strconv.FormatFloat(n, 'f', -1, 64))
	}
	return args, os.WriteFile(vcl, []byte(config), 0o600)
}

// varnishSize adds up all storage, Transient included.
func varnishSize(dir string) (size int64, err error) {
	program, ok := findProgram("varnishstat")
	if !ok {
		return 0, errors.New("varnishstat is not installed")
	}
	out, err := exec.Command(program, "-n", filepath.Join(dir, "state"), "-1", "-f", "SMA.*.g_bytes").Output()
	for line := range strings.Lines(string(out)) {
		if fields := strings.Fields(line); len(fields) > 1 {
			n, _ := strconv.ParseInt(fields[1], 10, 64) // any other line adds nothing
			size += n
		}
	}
	return size, err
}
