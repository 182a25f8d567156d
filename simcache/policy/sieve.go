package policy

func init() {
	Register(Definition{
		Name: "SIEVE", Doc: "CLOCK whose hand moves, while spared objects stay in place",
		New: func(env Env, _ Values) Policy { return &sieve{clock: clock{newQueues(), env}} },
	})
}

// A sieve follows Zhang et al., NSDI 2024.
type sieve struct {
	clock
	hand    Handle
	handSet bool // if not, the hand starts again at the oldest
}

func (c *sieve) Admit(r *Request) bool {
	for c.lacksRoom(r) {
		h := c.hand
		if !c.handSet {
			h = c.oldest(resident)
		}
		c.hand, c.handSet = c.after(h)
		if n := c.node(h); n.mark() > 0 {
			n.setMark(0)
		} else {
			c.unlink(h)
			c.Evicted(h)
		}
	}
	c.push(resident, r.Handle, r.Size)
	return true
}

func (c *sieve) Remove(h Handle) {
	if c.handSet && c.hand == h {
		c.hand, c.handSet = c.after(h)
	}
	c.clock.Remove(h)
}
