package testenv

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/cachetwin/cachetwin/traces"
)

// Require skips the test if err says that something is missing. With
// CACHETWIN_STRICT set, as in CI, it fails the test instead.
func Require(t testing.TB, err error) {
	t.Helper()
	if err != nil && os.Getenv("CACHETWIN_STRICT") != "" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
}

// Program returns the path of an installed program that the test needs.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	Require(t, err)
	return path
}

// Workload returns the path of a reference workload that the test needs.
func Workload(t testing.TB, name string) string {
	t.Helper()
	path, err := WorkloadFile(name, t.TempDir())
	Require(t, err)
	return path
}

// Check stops the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WriteFile makes a file in a new temporary folder, and returns its path.
func WriteFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	Check(t, err)
	return string(content)
}

// Serve runs serve on a loopback address, or on a free one if addr is empty. It
// ends with the test, or when stop is called, which returns serve's error.
func Serve(t testing.TB, addr string, serve func(context.Context, net.Listener) error) (_ string, stop func() error) {
	t.Helper()
	listener, err := net.Listen("tcp", cmp.Or(addr, "127.0.0.1:0"))
	Check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- serve(ctx, listener) }()
	stop = sync.OnceValue(func() error {
		cancel()
		return <-done
	})
	t.Cleanup(func() { Check(t, stop()) })
	return listener.Addr().String(), stop
}

// Eventually waits for a condition that another goroutine or process brings about.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// SeedProperties fixes the seed of rapid's property tests, unless -rapid.seed is given.
func SeedProperties(t testing.TB) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		Check(t, errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")))
	}
}

// Collect returns all of a trace.
func Collect(t testing.TB, src traces.Source) (requests []traces.Request) {
	t.Helper()
	Check(t, traces.Each(src, func(b *traces.Batch) error {
		requests = append(requests, b.Requests...)
		return nil
	}))
	return requests
}
