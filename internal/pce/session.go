package pce

import (
	"cmp"
	"log/slog"
	"net/netip"
	"sync/atomic"

	"golang.org/x/time/rate"

	"github.com/regent-pce/regent/internal/cluster"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
)

// A Session is a router's PCEP session with this replica or another.
type Session struct {
	*cluster.SessionInfo

	controller *Controller
	carrier    carrier
	part       *reconcile.Session // as its router lists it
	log        *slog.Logger
	complaints *rate.Limiter // a router must not be able to flood the log

	// controller.mu guards these.
	settings settings // the router as this session alone describes it
	admitted bool     // it has met the terms of the stored Peers

	router atomic.Pointer[reconcile.Router]
	closed atomic.Bool // or barred, and then it may never have had a router
}

// A carrier takes messages to a router: a connection, or the relay to another replica's.
type carrier interface {
	Send(order cluster.Order, window int) error
	Counters() cluster.Counters
}

func (c *Controller) newSession(info *cluster.SessionInfo, via carrier) *Session {
	return &Session{
		SessionInfo: info, controller: c, carrier: via,
		part: &reconcile.Session{ID: info.ID, Replica: info.Replica, Start: info.Start, LSPs: info.LSPs},
		log:  c.Logger.With(slog.String("peer", info.Addr.String())), complaints: rate.NewLimiter(1, 20),
	}
}

// Router returns the router that the session belongs to, with its current settings.
func (s *Session) Router() *reconcile.Router { return s.router.Load() }

// Counters returns the counts of the session's messages.
func (s *Session) Counters() cluster.Counters { return s.carrier.Counters() }

// Key returns the session's key in Hubs.Sessions.
func (s *Session) Key() string { return SessionKey(s.Addr, s.Replica) }

func (s *Session) complain(message string, args ...any) {
	if s.complaints.Allow() {
		s.log.Warn(message, args...)
	}
}

// Changed queues the work that a change of the session's table bears on. It does not wait.
func (s *Session) Changed(effect lspdb.Effect) {
	if s.closed.Load() {
		return
	}
	c, router := s.controller, s.Router()
	if !s.LSPs.Synced() {
		if effect.New == nil && effect.Old != nil {
			c.Hubs.LSPs.Notify(LSPKey(router.ID, effect.Old.Name))
		}
		return // the end of the sync queues and announces everything that is left
	}
	if effect.Stance {
		c.markRouter(router, asNeeded)
	}
	state := c.current.Load()
	lsp, in := cmp.Or(effect.New, effect.Old), prompt
	if effect.KeepsPath() {
		in = asNeeded
	}
	for _, name := range namesOf(effect) {
		if name == "" {
			continue
		}
		if c.Hubs.LSPs.Watched() {
			c.Hubs.LSPs.Notify(LSPKey(router.ID, name))
		}
		_, claimed := state.Claim(router.ID, name)
		if id := reconcile.IntentOf(name); claimed || state.Intent(id) != nil {
			c.queue.add(intentWork(id), in)
		}
		if claimed && lsp != nil && lsp.Name == name {
			_, claimed = reconcile.Owner(state, router, lsp)
		}
		if !claimed {
			c.queue.add(work{router.ID, name}, in)
		}
		if m := state.Mandate(router.ID, name); m != nil && m.Name == name {
			c.queue.add(work{router: router.ID}, spare)
		}
	}
	c.queue.nudge() // there may be room in the window now
}

// namesOf returns the names whose views an effect has changed, and "" for the rest.
func namesOf(effect lspdb.Effect) [2]string {
	if lsp := cmp.Or(effect.New, effect.Old); lsp != nil && lsp.Name != effect.Also {
		return [2]string{effect.Also, lsp.Name}
	}
	return [2]string{effect.Also}
}

// Synced queues all the work that depends on the session's router.
func (s *Session) Synced() {
	if s.closed.Load() {
		return
	}
	router := s.Router()
	s.controller.departures.forget(router.ID)
	if len(router.Sessions) == 1 {
		s.controller.markNewRouter(router)
	} else {
		s.controller.markRouter(router, asNeeded)
	}
	s.controller.Hubs.Sessions.Notify(s.Key())
}

// lane is that of a sweep that the session causes. One among several changes little.
func (s *Session) lane() lane {
	if len(s.Router().Sessions) > 1 {
		return asNeeded
	}
	return prompt
}

// AskedUnnamed tells the claims towards an endpoint that FRR has asked about it.
func (s *Session) AskedUnnamed(endpoint netip.Addr) {
	if s.closed.Load() {
		return
	}
	c := s.controller
	for claim := range c.current.Load().ClaimsTo(s.Router().ID, endpoint) {
		c.queue.add(intentWork(claim.Intent), prompt)
	}
}

// Closed takes the session from its router.
func (s *Session) Closed() {
	c := s.controller
	c.mu.Lock()
	defer c.mu.Unlock()
	c.detach(s)
}
