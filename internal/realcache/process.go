// Package realcache starts the installed nginx or Varnish as a private cache on
// loopback, with a configuration made from those in the server package.
package realcache

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/cachetwin/cachetwin/internal/wire"
)

const (
	startPatience = 30 * time.Second
	stopPatience  = 10 * time.Second
)

// A Config describes the cache to start.
type Config struct {
	// Origin is the address of a cachetwin origin.
	Origin   string
	Capacity int64
	// Objects is the most distinct objects that will be requested.
	Objects int64
	// Settings are under the server's own names. Any not in [Server.Settings] is ignored.
	Settings map[string]string
	// NginxDirectives go into the location block as they stand.
	NginxDirectives string
}

// A Server is a kind of cache.
type Server struct {
	Name string
	// Settings lists the settings that can be passed on to it.
	Settings []string
	// ClosestToLRU holds the settings that bring it closest to true LRU.
	ClosestToLRU map[string]string
	// LeastCapacity is the smallest size with which it starts.
	LeastCapacity int64

	program, debianPackage string
	// prepare writes the configuration into dir, and returns the arguments.
	prepare func(dir, addr string, c Config) ([]string, error)
	// size measures how many bytes the cache holds.
	size func(dir string) (int64, error)
}

// Servers lists the caches that can be started.
var Servers = []*Server{Nginx, Varnish}

// Find returns the path of the server's program, or an error that names its package.
func (s *Server) Find() (string, error) {
	if path, ok := findProgram(s.program); ok {
		return path, nil
	}
	return "", fmt.Errorf("%s is not installed, or not in PATH; it comes in the package %s (apt-get install %[2]s)", s.program, s.debianPackage)
}

// findProgram also tries the sbin beside each bin in PATH, which Debian leaves
// out for ordinary users.
func findProgram(name string) (string, bool) {
	candidates := []string{name}
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		if filepath.Base(dir) == "bin" && filepath.IsAbs(dir) {
			candidates = append(candidates, filepath.Join(filepath.Dir(dir), "sbin", name))
		}
	}
	for _, candidate := range candidates {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, true
		}
	}
	return "", false
}

// A Process is a running cache. It must be stopped.
type Process struct {
	Addr string
	// Ready is when it began to accept connections.
	Ready time.Time

	server *Server
	dir    string
	cmd    *exec.Cmd
	exited chan struct{}
	stop   sync.Once
}

// Start returns once the cache accepts connections.
func (s *Server) Start(ctx context.Context, c Config) (*Process, error) {
	program, err := s.Find()
	if err != nil {
		return nil, err
	}
	c.Settings = maps.Clone(c.Settings)
	maps.DeleteFunc(c.Settings, func(name, _ string) bool { return !slices.Contains(s.Settings, name) })
	p := &Process{server: s, exited: make(chan struct{})}
	if p.Addr, err = FreeAddr(); err != nil {
		return nil, err
	}
	if p.dir, err = os.MkdirTemp("", "cachetwin-"+s.Name+"-"); err != nil {
		return nil, err
	}
	if err = p.launch(program, c); err == nil {
		err = p.awaitReady(ctx)
	}
	if err != nil {
		p.Stop()
		return nil, err
	}
	return p, nil
}

// FreeAddr returns a loopback address on which nothing listens just now.
func FreeAddr() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

func (p *Process) launch(program string, c Config) (err error) {
	if p.dir, err = filepath.Abs(p.dir); err != nil {
		return err
	}
	args, err := p.server.prepare(p.dir, p.Addr, c)
	if err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(p.dir, "output.log"))
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = p.dir, log, log, ownGroup()
	if err := cmd.Start(); err != nil {
		return err
	}
	p.cmd = cmd
	go func() {
		_ = cmd.Wait() // its output says more than its status
		close(p.exited)
	}()
	return nil
}

// awaitReady sends a request that the server refuses by itself. Varnish listens
// well before it serves, and a real request would put an object in the cache.
func (p *Process) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, startPatience, fmt.Errorf("%s was not ready after %v", p.server.Name, startPatience))
	defer cancel()
	for endpoint := (wire.Endpoint{Addr: p.Addr}); ctx.Err() == nil; wire.Sleep(ctx, 5*time.Millisecond) {
		select {
		case <-p.exited:
			output, _ := os.ReadFile(filepath.Join(p.dir, "output.log"))
			return fmt.Errorf("%s did not start: %s", p.server.Name, strings.TrimSpace(string(output)))
		default:
		}
		deadline := time.Now().Add(time.Second)
		if conn, err := endpoint.Dial(ctx, deadline); err == nil {
			conn.SetDeadline(deadline)
			err = conn.Send([]byte("GET / HTTP/1.1\r\n\r\n")) // no Host
			if conn.Close(); err == nil {
				p.Ready = time.Now()
				return nil
			}
		}
	}
	return context.Cause(ctx)
}

// Size returns how many bytes the cache holds now.
func (p *Process) Size() (int64, error) { return p.server.size(p.dir) }

// Pid returns the id of the server's first process, which leads a group of all.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Stop ends the server and removes its directory.
func (p *Process) Stop() {
	p.stop.Do(func() {
		if p.cmd != nil {
			terminate(p.cmd.Process)
			select {
			case <-p.exited:
			case <-time.After(stopPatience):
				killGroup(p.cmd.Process)
				<-p.exited
			}
		}
		_ = os.RemoveAll(p.dir) // it is in the temporary directory
	})
}

// rewrite applies pairs of old and new text, each of which must occur.
func rewrite(config string, pairs ...string) (string, error) {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(config, pairs[i]) {
			return "", errors.New("the built-in configuration lacks " + pairs[i])
		}
	}
	return strings.NewReplacer(pairs...).Replace(config), nil
}
