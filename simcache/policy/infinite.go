package policy

import "github.com/cachetwin/cachetwin/internal/flat"

func init() {
	Register(Definition{
		Name: "Infinite", Aliases: []string{"inf", "perfect"}, Kind: Ceiling, Unlimited: true, Doc: "never evicts, whatever the size",
		New: func(Env, Values) Policy { return &infinite{} },
	})
}

type infinite struct{ held []bool }

func (c *infinite) Lookup(r *Request) bool { return c.Tracks(r.Handle) }
func (c *infinite) Tracks(h Handle) bool   { return *flat.At(&c.held, h) }
func (c *infinite) Remove(h Handle)        { *flat.At(&c.held, h) = false }

func (c *infinite) Admit(r *Request) bool {
	c.held[r.Handle] = true
	return true
}
