package policy

import "github.com/cachetwin/cachetwin/internal/flat"

// Prefetch tells p which requests come next. It changes no result: a built-in
// policy loads their state all at once, instead of waiting for memory at each.
func Prefetch(p Policy, next []Request) {
	if p, ok := p.(prefetcher); ok {
		p.prefetch(next)
	}
}

// A prefetcher stores what it has loaded, or the compiler would drop the loads.
type prefetcher interface{ prefetch(next []Request) }

func (b *bounded) prefetch(next []Request) { Prefetch(b.Policy, next) }

func (a *admitted) prefetch(next []Request) {
	Prefetch(a.rule, next)
	Prefetch(a.cache, next)
}

func (q *queues) prefetch(next []Request) {
	nodes, loaded := q.nodes, q.loaded
	for i := range next {
		loaded += nodes[min(int(next[i].Handle)+maxQueues, len(nodes)-1)].older
	}
	q.loaded = loaded
}

// prefetch also loads the objects that the next requests may evict.
func (j *journal) prefetch(next []Request) {
	objects, loaded := j.objects, j.loaded
	for i := 0; i < len(next) && len(objects) > 0; i++ {
		loaded += objects[min(int(next[i].Handle), len(objects)-1)].entry
	}
	from := max(j.scouted, j.first)
	j.scouted = max(from, min(j.first+2*len(next), len(j.entries)))
	for _, h := range j.entries[from:j.scouted] {
		loaded += objects[h].entry
	}
	j.loaded = loaded
}

func (k *ranking) prefetch(next []Request) {
	nodes, loaded := k.nodes, k.loaded
	for i := 0; i < len(next) && len(nodes) > 0; i++ {
		loaded += nodes[min(int(next[i].Handle), len(nodes)-1)].entry
	}
	k.loaded = loaded
}

func (c *adaptSize) prefetch(next []Request) {
	recent, loaded := c.recent, c.loaded
	for i := 0; i < len(next) && len(recent) > 0; i++ {
		loaded += recent[min(int(next[i].Handle), len(recent)-1)].place
	}
	c.loaded = loaded
}

func (c *nHit) prefetch(next []Request) {
	loaded := c.loaded
	for i := 0; i < len(next) && c.current.used > 0; i++ {
		word, _ := c.current.place(flat.Mix(next[i].Key), 0)
		loaded += *word
	}
	c.loaded = loaded
}
