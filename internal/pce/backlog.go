package pce

import (
	"net/netip"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/regent-pce/regent/internal/reconcile"
)

// windows holds the work that waits for room among a session's unanswered changes.
type windows struct {
	queue   *queue
	lines   map[*Session][]work // oldest first
	waiting map[work]*Session
}

func newWindows(q *queue) windows {
	return windows{queue: q, lines: map[*Session][]work{}, waiting: map[work]*Session{}}
}

func (ws windows) wait(w work, s *Session) {
	if ws.waiting[w] != s {
		ws.waiting[w], ws.lines[s] = s, append(ws.lines[s], w)
	}
}

// release requeues as much work as there is room for. Whatever makes room, an answer
// or its deadline, also wakes the loop.
func (ws windows) release() {
	for s, line := range ws.lines {
		n := len(line)
		if !s.closed.Load() {
			n = min(n, s.LSPs.Room(s.Router().Profile.Window, time.Now()))
		}
		for _, w := range line[:n] {
			if ws.waiting[w] == s {
				delete(ws.waiting, w)
			}
			ws.queue.add(w, prompt)
		}
		if ws.lines[s] = line[n:]; n == len(line) {
			delete(ws.lines, s)
		}
	}
}

// pacers limit the rate at which each router is asked about delegations (RFC 8741 section 5), and
// at which valid or drained paths are moved. Work that has to wait is decided afresh when its turn comes.
type pacers struct {
	queue  *queue
	byKey  map[pacerKey]*pacer
	places map[work]place
}

type pacer struct {
	limiter      *rate.Limiter
	urgent, rest []work
	// called is the work that has had its turn and not yet used it. Were there no limit to
	// it, a loop that had fallen behind would catch up in a burst.
	called []work
}

// A place is where a work stands in a pacer's lines.
type place struct {
	pacer  *pacer
	urgent bool
	called bool // its turn has come, and been paid for
}

// A pacerKey names the pacer of a router's asks, or of a drain's moves. The zero key is that of optional moves.
type pacerKey struct {
	router   netip.Addr
	draining bool
	drain    string
}

func pacerOf(pace reconcile.Pace) pacerKey { return pacerKey{draining: true, drain: pace.Drain} }

// pacerTick is how often waiting work is given its turn.
const pacerTick = 10 * time.Millisecond

func newPacers(q *queue) pacers {
	return pacers{queue: q, byKey: map[pacerKey]*pacer{}, places: map[work]place{}}
}

// admit reports whether a send may go now, and otherwise puts its work in line.
func (ps pacers) admit(w work, key pacerKey, urgent bool, perSecond float64) bool {
	p := ps.byKey[key]
	if p == nil || p.limiter.Limit() != rate.Limit(perSecond) {
		limiter := rate.NewLimiter(rate.Limit(perSecond), 1+int(perSecond*2*pacerTick.Seconds()))
		if p == nil {
			p = new(pacer)
			ps.byKey[key] = p
		}
		p.limiter = limiter
	}
	at := ps.places[w]
	ahead := len(p.urgent)
	if !urgent {
		ahead += len(p.rest)
	}
	switch {
	case (at.pacer == p && at.called) || (ahead == 0 && p.limiter.Allow()):
		delete(ps.places, w)
		return true
	case at.pacer == p && !at.called && (at.urgent || !urgent):
	case urgent:
		ps.places[w], p.urgent = place{pacer: p, urgent: true}, append(p.urgent, w)
	default:
		ps.places[w], p.rest = place{pacer: p}, append(p.rest, w)
	}
	return false
}

// refund gives work back the turn that admit has just let it use.
func (ps pacers) refund(w work, key pacerKey) {
	p := ps.byKey[key]
	if p == nil {
		return
	}
	if ps.places[w] = (place{pacer: p, called: true}); !slices.Contains(p.called, w) {
		p.called = append(p.called, w)
	}
}

// decided gives up the place of work that no longer waits for a turn.
func (ps pacers) decided(w work, sends []reconcile.Send) {
	if len(ps.places) > 0 && !slices.ContainsFunc(sends, func(s reconcile.Send) bool { return s.Attempt.Op.IsAsk() || s.Optional || s.Pace != reconcile.Pace{} }) {
		delete(ps.places, w)
	}
}

// release calls the work whose turn has come, and returns when to do so again.
func (ps pacers) release() (again time.Time) {
	waiting := false
	for id, p := range ps.byKey {
		p.called = slices.DeleteFunc(p.called, func(w work) bool { return ps.places[w] != place{pacer: p, called: true} })
		if p.urgent = ps.call(p, p.urgent, true); len(p.urgent) == 0 {
			p.rest = ps.call(p, p.rest, false)
		}
		if len(p.urgent)+len(p.rest) > 0 {
			waiting = true
		} else if len(ps.places) == 0 && p.limiter.Tokens() >= float64(p.limiter.Burst()) {
			delete(ps.byKey, id)
		}
	}
	if waiting {
		return time.Now().Add(pacerTick)
	}
	return again
}

// call returns what is left of a line.
func (ps pacers) call(p *pacer, line []work, urgent bool) []work {
	for ; len(line) > 0; line = line[1:] {
		w := line[0]
		if ps.places[w] != (place{pacer: p, urgent: urgent}) {
			continue
		}
		if (!urgent && len(p.called) >= p.limiter.Burst()) || !p.limiter.Allow() {
			break
		}
		ps.places[w], p.called = place{pacer: p, called: true}, append(p.called, w)
		ps.queue.add(w, asNeeded)
	}
	return line
}
