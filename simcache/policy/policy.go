// Package policy holds the eviction and admission policies that the simulator
// and the proxy share, and the registry through which a program adds its own.
package policy

import "math/rand/v2"

// A Handle stands for an object. Handles are small and dense, so a policy keeps
// its state in slices indexed by them. The proxy reuses handles, so no decision
// may depend on a handle's value.
type Handle = uint32

// A Request is what a policy learns of one request. A policy must not change
// it, or keep it after the call.
type Request struct {
	Handle Handle
	// Bypass exempts the request from N-hit admission.
	Bypass bool
	// Size is the number of bytes that the object takes, which may be 0. If it
	// changes while the object is resident, the size at admission counts.
	Size int64
	// Key identifies the object for filters, even after its handle is reused.
	Key uint64
	// Time is in seconds since the first request, and never decreases.
	Time float64
	// Next is the position of the object's next request, or math.MaxInt64 if
	// there is none. It is set only for a policy of kind [Ceiling].
	Next int64
}

// A Policy decides which objects a cache holds. It needs no locking.
//
// An [Admission] rule is a Policy that holds nothing: its Lookup sees every
// request and its result is ignored, and its Admit says whether the eviction
// policy behind it is asked.
type Policy interface {
	// Lookup is called for every request, and reports a hit.
	Lookup(r *Request) bool
	// Admit may follow a Lookup that missed. It evicts as needed, and reports
	// whether the object is now resident. r.Size is at most the capacity.
	Admit(r *Request) bool
	// Remove drops the object and all history of it, without reporting an
	// eviction. The handle may be unknown.
	Remove(h Handle)
	// Tracks reports whether the object is resident or has any history. If not,
	// the handle may be given to another object.
	Tracks(h Handle) bool
}

// An Env is what the caller gives a policy.
type Env struct {
	// Capacity is in bytes, and above 0.
	Capacity int64
	// Rand is the only source of randomness that a policy may use.
	Rand *rand.Rand
	// Evicted must be called, during Lookup or Admit, for each resident object
	// that leaves the cache.
	Evicted func(Handle)
}

// A Filter is a policy whose admission goes through a Bloom filter.
type Filter interface {
	// Fill returns the share of the filter's counters that are in use.
	Fill() float64
}
