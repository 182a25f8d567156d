package flat

// A Stack measures reuse distances: the total weight of the distinct objects from
// one request for an object to the next, itself included. The zero value is ready.
//
// Each object's weight stands at the place of its latest request, in a Fenwick
// tree. When the places run out they are closed up, so memory follows objects.
type Stack struct {
	objects []stacked // by handle
	handles []uint32  // by place, from 1; outdated where the object has moved on
	tree    []int64
	total   int64
	count   int
}

type stacked struct {
	place  int // 0 before the first request
	weight int64
}

// Touch notes a request. An object keeps the weight of its first.
func (s *Stack) Touch(handle uint32, weight int64) (distance int64, reused bool) {
	if len(s.handles) >= len(s.tree) {
		s.closeUp()
	}
	o := At(&s.objects, handle)
	if reused = o.place > 0; reused {
		distance = s.total
		for i := o.place - 1; i > 0; i &= i - 1 {
			distance -= s.tree[i]
		}
		s.add(o.place, -o.weight)
	} else {
		o.weight, s.total, s.count = weight, s.total+weight, s.count+1
	}
	o.place, s.handles = len(s.handles), append(s.handles, handle)
	s.add(o.place, o.weight)
	return distance, reused
}

func (s *Stack) add(place int, weight int64) {
	for tree := s.tree; place < len(tree); place += place & -place {
		tree[place] += weight
	}
}

func (s *Stack) closeUp() {
	if size := 2*s.count + 1024; size > len(s.tree) {
		Release(s.tree)
		s.tree = Make[int64](size)
	} else {
		clear(s.tree)
	}
	kept := append(s.handles[:0], 0)
	for place := 1; place < len(s.handles); place++ {
		if h := s.handles[place]; s.objects[h].place == place {
			s.objects[h].place, s.tree[len(kept)] = len(kept), s.objects[h].weight
			kept = append(kept, h)
		}
	}
	s.handles = kept
	for i := 1; i < len(s.tree); i++ {
		if parent := i + i&-i; parent < len(s.tree) {
			s.tree[parent] += s.tree[i]
		}
	}
}
