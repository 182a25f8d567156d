package policy

import "github.com/cachetwin/cachetwin/internal/flat"

// A pool holds the resident objects side by side, for policies that evict the
// worst of a random sample. They embed it for Remove and Tracks.
type pool struct {
	Env
	samples int
	members []member
	place   []uint32 // by handle, the index in members plus 1
	bytes   int64
	now     int64 // counts requests
}

// A member's time and uses are the policy's own. They start as now and 0.
type member struct {
	handle     Handle
	uses       uint32
	size, time int64
}

func samplesParam(initial float64) Param {
	return Param{Name: "samples", Doc: "how many objects to choose each victim from", Unit: Integer, Default: initial, Min: 1, Max: 4096}
}

func newPool(env Env, v Values) pool { return pool{Env: env, samples: int(v["samples"])} }

// request advances the time, and returns the member asked for, or nil.
func (p *pool) request(r *Request) *member {
	p.now++
	if place := *flat.At(&p.place, r.Handle); place > 0 {
		return &p.members[place-1]
	}
	return nil
}

func (p *pool) lacksRoom(r *Request) bool { return p.bytes+r.Size > p.Capacity }

func (p *pool) add(r *Request) *member {
	p.members = append(p.members, member{handle: r.Handle, size: r.Size, time: p.now})
	p.place[r.Handle], p.bytes = uint32(len(p.members)), p.bytes+r.Size
	return &p.members[len(p.members)-1]
}

// leastOfSample draws with replacement, two members from each random number.
func (p *pool) leastOfSample(worth func(*member) float64) (least *member) {
	var random uint64
	var lowest float64
	for i := range p.samples {
		if random >>= 32; i%2 == 0 {
			random = p.Rand.Uint64()
		}
		m := &p.members[uint64(uint32(random))*uint64(len(p.members))>>32]
		if w := worth(m); least == nil || w < lowest {
			least, lowest = m, w
		}
	}
	return least
}

func (p *pool) evict(m *member) {
	h := m.handle
	p.Remove(h)
	p.Evicted(h)
}

func (p *pool) Tracks(h Handle) bool { return *flat.At(&p.place, h) > 0 }

func (p *pool) Remove(h Handle) {
	if !p.Tracks(h) {
		return
	}
	place, last := p.place[h], p.members[len(p.members)-1]
	p.bytes -= p.members[place-1].size
	p.members[place-1], p.place[last.handle] = last, place
	p.members, p.place[h] = p.members[:len(p.members)-1], 0
}
