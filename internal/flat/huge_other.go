//go:build !linux

package flat

func useHugePages([]byte) {}
func dropPages([]byte)    {}
