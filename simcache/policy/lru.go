package policy

func init() {
	Register(Definition{Name: "LRU", Doc: "evicts the least recently used", New: newLRU})
}

// resident is the queue of the policies that have only one.
const resident queue = 1

type lru struct{ fifo }

func newLRU(env Env, _ Values) Policy { return &lru{fifo{newQueues(), env}} }

func (c *lru) Lookup(r *Request) bool {
	if !c.Tracks(r.Handle) {
		return false
	}
	c.move(resident, r.Handle)
	return true
}
