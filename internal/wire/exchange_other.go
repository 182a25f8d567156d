//go:build !linux

package wire

func fastExchange(s *socket) exchange {
	return s.plainExchange
}
