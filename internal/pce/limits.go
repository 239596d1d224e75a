package pce

import (
	"cmp"
	"container/list"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/metrics"
	"github.com/regent-pce/regent/internal/text"
	"github.com/regent-pce/regent/pkg/pcep"
)

// Limits bound what routers can take of a replica. Each has a default if it is zero.
type Limits struct {
	// Connections counts all, and Opening those whose session is not yet up.
	Connections, Opening int
	// LSPs is for each session.
	LSPs int
	// Rate is how many messages of one session are read in a second, after a Burst.
	Rate, Burst int
}

// WithDefaults fills in what is zero.
func (l Limits) WithDefaults() Limits {
	const messagesPerLSP = 10 // a burst holds several full syncs
	l.Connections, l.Opening = cmp.Or(l.Connections, 16384), cmp.Or(l.Opening, 8192)
	l.LSPs, l.Rate = cmp.Or(l.LSPs, 100_000), cmp.Or(l.Rate, 20_000)
	l.Burst = cmp.Or(l.Burst, max(1_000_000, messagesPerLSP*l.LSPs))
	return l
}

// A census counts a listener's connections.
type census struct {
	Limits

	mu      sync.Mutex
	up      int
	opening list.List // of *seat, the oldest first
}

// A seat is a connection's place in the census.
type seat struct {
	census  *census
	evict   context.CancelCauseFunc
	opening *list.Element // nil once the session is up, or the seat is lost
	up      bool
}

var errEvicted = errors.New("too many connections are opening at once, and this was the oldest")

// enter makes room, if it must, at the cost of the connection that has been opening for
// longest. Refusing the newest would let silent ones keep every router out.
func (c *census) enter(evict context.CancelCauseFunc) (*seat, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.up >= c.Connections {
		return nil, fmt.Errorf("the replica has its limit of %d connections (--pcep-max-connections)", c.Connections)
	}
	if c.opening.Len() >= min(c.Opening, c.Connections-c.up) {
		oldest := c.opening.Remove(c.opening.Front()).(*seat)
		oldest.opening = nil
		oldest.evict(errEvicted)
	}
	s := &seat{census: c, evict: evict}
	s.opening = c.opening.PushBack(s)
	return s, nil
}

// settle keeps the seat for good, unless it has just been lost.
func (s *seat) settle() bool {
	s.census.mu.Lock()
	defer s.census.mu.Unlock()
	if s.up = s.opening != nil; s.up {
		s.census.opening.Remove(s.opening)
		s.opening = nil
		s.census.up++
	}
	return s.up
}

func (s *seat) leave() {
	s.census.mu.Lock()
	defer s.census.mu.Unlock()
	if s.opening != nil {
		s.census.opening.Remove(s.opening)
	} else if s.up {
		s.census.up--
	}
}

// pacer slows down the reading of a router that sends too much, since ending its session could cost it its paths.
func (s *connection) pacer() func(length int) time.Duration {
	const (
		bytesPerMessage = 512 // a longer one counts as several
		leastWait       = 20 * time.Millisecond
	)
	limits := s.controller.Limits
	bucket, warning := rate.NewLimiter(rate.Limit(limits.Rate), limits.Burst), rate.Sometimes{Interval: time.Minute}
	// Messages are paid for a few at a time, since the clock costs more than decoding one.
	owed, lump := 0, min(limits.Rate/1000, limits.Burst)
	return func(length int) time.Duration {
		if owed += 1 + length/bytesPerMessage; owed < lump {
			return 0
		}
		now := time.Now()
		wait := bucket.ReserveN(now, min(owed, limits.Burst)).DelayFrom(now)
		if owed = 0; wait < leastWait {
			return 0 // the debt adds up
		}
		s.controller.Metrics.PCEP.Reached(metrics.RateLimit)
		warning.Do(func() {
			s.log.Warn("the router sends too many messages, and is read more slowly", "per_second", limits.Rate)
		})
		return wait
	}
}

// quota never leaves out an LSP that Regent has created.
func (s *connection) quota() lspdb.Quota {
	return lspdb.Quota{LSPs: s.controller.Limits.LSPs, Exempt: func(name string) bool {
		_, claimed := s.controller.current.Load().Claim(s.Router().ID, name)
		return claimed
	}}
}

// overQuota tells the router once, as RFC 8231 section 6.1 says. That also has the session
// end, but a router that can then never finish a sync would erase the paths that it has.
func (s *connection) overQuota(report *pcep.Report) {
	s.controller.Metrics.PCEP.Reached(metrics.LSPLimit)
	s.toldOfQuota.Do(func() {
		s.log.Warn("the router's LSPs are over the limit (--pcep-max-lsps), and the rest are left alone",
			"limit", s.controller.Limits.LSPs, "kept", s.LSPs.Len(), "first_left_out", text.Printable(report.LSP.Name))
		s.notify(pcep.NotifyResourceLimit)
	})
}
