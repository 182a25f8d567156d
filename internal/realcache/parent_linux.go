package realcache

import "syscall"

// dieWithParent ends the server even if this process is killed outright.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGTERM }
