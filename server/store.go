package server

import (
	"bufio"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachetwin/cachetwin/internal/flat"
	"github.com/cachetwin/cachetwin/simcache/policy"
)

// A store drives the policy, exactly as the simulator does: one Lookup for each
// request, and after a miss one Admit. A miss is shown to the policy once the
// object's size is known.
type store struct {
	*Config
	epoch  time.Time // the zero of the store's clock
	passes atomic.Int64

	mu      sync.Mutex // guards the rest
	policy  policy.Policy
	request policy.Request
	handles map[uint64]policy.Handle // by ID
	slots   []slot                   // by handle
	history
	names
	flights map[uint64]*flight // by ID
	stats   Stats

	log       *bufio.Writer // nil without an access log
	firstSeen time.Duration // the policy's time counts from here
	latest    time.Duration
}

// A slot is what the store knows of a handle.
type slot struct {
	id     uint64
	size   int64
	object *object // nil unless resident
	state  slotState
}

func newStore(c *Config) (*store, error) {
	s := &store{Config: c, epoch: time.Now(), handles: map[uint64]policy.Handle{}, flights: map[uint64]*flight{}}
	s.varies = map[uint64]*variants{}
	err := c.Policy.CheckOnline()
	if err != nil {
		return nil, err
	}
	if c.AccessLog != nil {
		s.log = bufio.NewWriterSize(c.AccessLog, 64<<10)
	}
	s.policy, err = c.Policy.New(c.Capacity, c.Seed, s.evicted)
	return s, err
}

func (s *store) now() time.Duration { return time.Since(s.epoch) }

func (s *store) evicted(h policy.Handle) {
	s.stats.Evictions++
	s.setObject(h, nil)
	s.unsettled = append(s.unsettled, h)
}

// setObject makes o, which may be nil, the resident object of h.
func (s *store) setObject(h policy.Handle, o *object) {
	slot := &s.slots[h]
	s.account(slot, -1)
	slot.object = o
	s.account(slot, +1)
}

// account adds a slot's object, if it has one, to the totals, or with a sign of -1
// takes it out.
func (s *store) account(slot *slot, sign int64) {
	if slot.object == nil {
		return
	}
	s.stats.Objects += sign
	s.stats.StoredBytes += sign * (slot.size + s.Overhead)
	s.objectMemory += sign * slot.object.memory()
	s.noteVariant(slot.object, slot.id, sign > 0)
}

// access shows the policy one request for o, and stores o if the policy keeps
// it. replace is set for an object that has just come from the origin.
func (s *store) access(id uint64, o *object, now time.Duration, replace bool) (hit, resident bool) {
	h, known := s.handles[id]
	if known && s.slots[h].size != o.size {
		// As in the simulator, another size makes another object.
		s.forget(h)
		known = false
	}
	if !known {
		h = s.newHandle(id, o.size)
	}
	if s.stats.Hits+s.stats.Misses == 0 {
		s.firstSeen, s.latest = now.Truncate(time.Microsecond), now.Truncate(time.Microsecond)
	}
	s.latest = max(s.latest, now.Truncate(time.Microsecond))
	s.request = policy.Request{Handle: h, Size: o.size + s.Overhead, Key: flat.ObjectKey(id, o.size), Time: (s.latest - s.firstSeen).Seconds()}
	hit = s.policy.Lookup(&s.request)
	// A policy may evict the very object that it has just found.
	resident = hit && s.slots[h].object != nil || !hit && s.policy.Admit(&s.request)
	if resident && (replace || !hit) {
		s.setObject(h, o)
		s.stats.PeakBytes = max(s.stats.PeakBytes, s.stats.StoredBytes)
	} else if !resident {
		s.unsettled = append(s.unsettled, h)
	}
	if hit && !replace {
		s.stats.Hits++
		s.stats.HitBytes += o.size
	} else {
		s.stats.Misses++
		s.stats.MissBytes += o.size
	}
	s.writeLog(id, o.size)
	if !hit || replace || len(s.unsettled) > 0 {
		s.tidy()
	}
	return hit, resident
}

// writeLog leaves any error to flushLog, which reports it again.
func (s *store) writeLog(id uint64, size int64) {
	if s.log == nil {
		return
	}
	micros := s.epoch.UnixMicro() + s.latest.Microseconds()
	line := strconv.AppendInt(s.log.AvailableBuffer(), micros/1e6, 10)
	point := len(line)
	line = strconv.AppendInt(line, 1e6+micros%1e6, 10)
	line[point] = '.'
	line = strconv.AppendUint(append(line, ' '), id, 10)
	line = strconv.AppendInt(append(line, ' '), size, 10)
	_, _ = s.log.Write(append(line, '\n'))
}

func (s *store) flushLog() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.log == nil {
		return nil
	}
	if err := s.log.Flush(); err != nil {
		return fmt.Errorf("access log: %w", err)
	}
	return nil
}

// finishFill replaces the object that f was filling with one that has its body,
// or forgets it if there is none.
func (s *store) finishFill(id uint64, f *fill, body []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	h, ok := s.handles[id]
	if !ok || s.slots[h].object == nil || s.slots[h].object.fill != f {
		return
	}
	if body == nil {
		s.forget(h)
		return
	}
	whole := *s.slots[h].object
	whole.body, whole.fill = body, nil
	s.setObject(h, &whole)
	s.tidy()
}
