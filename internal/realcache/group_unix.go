//go:build unix

package realcache

import (
	"io/fs"
	"os"
	"syscall"
)

// ownGroup keeps a terminal's Ctrl-C from the server, so that the client can
// drain before the server goes.
func ownGroup() *syscall.SysProcAttr {
	attr := &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(attr)
	return attr
}

// Signalling fails only if the process has already gone.
func terminate(p *os.Process) { _ = p.Signal(syscall.SIGTERM) }
func killGroup(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }

func diskUsage(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Blocks * 512
	}
	return info.Size()
}
