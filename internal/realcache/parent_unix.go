//go:build unix && !linux

package realcache

import "syscall"

func dieWithParent(*syscall.SysProcAttr) {}
