package realcache

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/cachetwin/cachetwin/internal/units"
	"github.com/cachetwin/cachetwin/server"
)

// Nginx caches on disk, and reaches the origin over FastCGI.
var Nginx = &Server{
	Name:          "nginx",
	Settings:      []string{"manager_files", "manager_sleep", "manager_threshold", "inactive"},
	ClosestToLRU:  map[string]string{"manager_files": "100000", "manager_sleep": "1ms"},
	program:       "nginx",
	debianPackage: "nginx",
	prepare:       prepareNginx,
	size:          nginxSize,
}

func prepareNginx(dir, addr string, c Config) ([]string, error) {
	// A full zone would evict too, so it gets room for every key twice over.
	const keysPerMegabyte = 4000
	zone := fmt.Sprintf("keys_zone=objects:%dm max_size=%d", c.Objects/keysPerMegabyte+8, c.Capacity)
	inactive := "inactive=10m" // the default
	for name, text := range c.Settings {
		// Only a number that was parsed here reaches the configuration.
		n, err := units.ParseSeconds(text)
		switch {
		case err != nil:
			return nil, err
		case name == "inactive":
			inactive = fmt.Sprintf("inactive=%.0fs", math.Ceil(n))
		case name == "manager_files":
			zone += fmt.Sprintf(" %s=%.0f", name, n)
		default:
			zone += fmt.Sprintf(" %s=%.0fms", name, n*1000)
		}
	}
	user := ""
	if os.Geteuid() == 0 {
		user = "user root;\n" // as nobody, the workers could not enter dir
	}
	// Paths become relative to dir, so its name never needs quoting.
	config, err := rewrite(server.NginxConfig, "/tmp/cachetwin-nginx", "nginx", "127.0.0.1:7000", addr, "127.0.0.1:9000", c.Origin,
		"keys_zone=objects:128m max_size=1073741824", zone, "inactive=1d", inactive, "location / {", "location / {"+c.NginxDirectives)
	if err != nil {
		return nil, err
	}
	return []string{"-p", dir, "-c", "nginx.conf", "-e", "stderr"}, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(user+config), 0o600)
}

func nginxSize(dir string) (size int64, err error) {
	err = filepath.WalkDir(filepath.Join(dir, "nginx-cache"), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		// The cache manager may have just removed the file.
		if info, err := entry.Info(); err == nil {
			size += diskUsage(info)
		}
		return nil
	})
	return size, err
}
