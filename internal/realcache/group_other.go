//go:build !unix

package realcache

import (
	"io/fs"
	"os"
	"syscall"
)

func ownGroup() *syscall.SysProcAttr   { return nil }
func terminate(p *os.Process)          { _ = p.Kill() }
func killGroup(p *os.Process)          { _ = p.Kill() }
func diskUsage(info fs.FileInfo) int64 { return info.Size() }
