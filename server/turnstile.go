package server

import (
	"sync"
	"time"
)

// turnstilePatience is the longest that one request holds up those behind it.
const turnstilePatience = 50 * time.Millisecond

// A turnstile keeps requests close to their order of arrival: one goes ahead only
// if it is fewer than width places behind the oldest that is unfinished.
//
// Without it, hits overtake the misses that wait for the origin. They then find
// objects that those misses would have evicted, so the cache acts as if it were
// larger by all that is being fetched.
type turnstile struct {
	width int

	mu   sync.Mutex // guards line
	line []*turn    // from the oldest that is unfinished
}

type turn struct {
	called   chan struct{}
	finished bool
}

// enter waits for the request's turn. It must then call leave.
func (t *turnstile) enter() (leave func()) {
	mine := &turn{called: make(chan struct{})}
	t.mu.Lock()
	if t.line = append(t.line, mine); len(t.line) <= t.width {
		close(mine.called)
	}
	t.mu.Unlock()
	<-mine.called
	timer := time.AfterFunc(turnstilePatience, func() { t.finish(mine) })
	return func() {
		timer.Stop()
		t.finish(mine)
	}
}

func (t *turnstile) finish(done *turn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for done.finished = true; len(t.line) > 0 && t.line[0].finished; {
		if t.line = t.line[1:]; len(t.line) >= t.width {
			close(t.line[t.width-1].called)
		}
	}
}
