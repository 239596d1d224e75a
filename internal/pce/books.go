package pce

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

// A bookkeeper has the loop and the path requests take turns at the ledger, so that
// no two of them book the same room.
type bookkeeper struct {
	controller *Controller
	ledger     booking.Ledger

	turn sync.Mutex
	// answers holds the bookings of answered path requests, oldest first, until
	// their routers report the LSPs or have had the time to.
	answers map[netip.Addr][]heldAnswer
}

type heldAnswer struct {
	key booking.Key
	reconcile.Grant
	until time.Time
}

func newBookkeeper(c *Controller) *bookkeeper {
	return &bookkeeper{controller: c, answers: map[netip.Addr][]heldAnswer{}}
}

// set needs the turn.
func (b *bookkeeper) set(key booking.Key, next *booking.Booking) {
	queue := b.controller.queue
	for _, displaced := range b.ledger.Set(key, next) {
		queue.add(work{displaced.Router, displaced.Name}, prompt)
	}
	queue.nudge() // the loop wakes what waits for bandwidth
}

// dropAnswers needs the turn. It drops at most limit.
func (b *bookkeeper) dropAnswers(router netip.Addr, limit int, match func(heldAnswer) bool) {
	b.answers[router] = slices.DeleteFunc(b.answers[router], func(held heldAnswer) bool {
		if limit == 0 || !match(held) {
			return false
		}
		limit--
		b.set(held.key, nil)
		return true
	})
	if len(b.answers[router]) == 0 {
		delete(b.answers, router)
	}
}

func (b *bookkeeper) run(ctx context.Context) error {
	ticker := time.NewTicker(b.controller.Tuning.RetryMin)
	defer ticker.Stop()
	for {
		select {
		case now := <-ticker.C:
			b.turn.Lock()
			for router, held := range b.answers {
				b.dropAnswers(router, len(held), func(held heldAnswer) bool { return held.until.Before(now) })
			}
			b.turn.Unlock()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// answer decides about a path request that others bear on, once what routers have reported is in the ledger.
func (b *bookkeeper) answer(ctx context.Context, router *reconcile.Router, query reconcile.Query) reconcile.Answer {
	const patience = time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	b.controller.Settle(ctx)

	b.turn.Lock()
	defer b.turn.Unlock()
	world := b.controller.World()
	if len(b.answers[router.ID]) >= maxRequests {
		return reconcile.Answer{Why: "the router has too many answers that it has not acted on"}
	}
	if len(query.Requests[0].Associations)+len(query.Requests[1:]) > 0 {
		query.Earlier = b.given()
	}
	answer := reconcile.Request(world, router, query)
	b.controller.blame(answer.Blamed, "a path request", "router", router.ID, "reason", answer.Why)
	b.dropAnswers(router.ID, 1, func(held heldAnswer) bool { return held.key == query.Key(router, 0) })
	for i, grant := range answer.Grants {
		if held := (heldAnswer{query.Key(router, i), grant, world.Now.Add(world.Tuning.Answer)}); grant.Booking != nil || len(grant.Associations) > 0 {
			b.set(held.key, grant.Booking)
			b.answers[router.ID] = append(b.answers[router.ID], held)
		}
	}
	return answer
}

// given returns the paths lately given to members of groups.
func (b *bookkeeper) given() (given []reconcile.Given) {
	for _, answers := range b.answers {
		for _, held := range answers {
			if len(held.Associations) > 0 {
				given = append(given, held.Given)
			}
		}
	}
	return given
}

// decideRequest leaves a request for bandwidth, or in a group, to the leader, while there is one.
func (c *Controller) decideRequest(world *reconcile.World, router *reconcile.Router, query reconcile.Query) reconcile.Answer {
	switch {
	case !c.isLoaded(): // a refusal could rest on a misreading, since its Peer says how to read it
		return reconcile.Unavailable(router, query, "the store has not been read yet")
	case !query.ForLeader():
		c.searches <- struct{}{}
		defer func() { <-c.searches }()
		return reconcile.Request(world, router, query)
	case world.Leader == "" || world.Leader == c.Name:
		return c.books.answer(context.Background(), router, query)
	}
	answer, err := c.Cluster.AskLeader(query.Session, query.PCReq, query.Since)
	if err == nil {
		return reconcile.Answer{Messages: answer.Messages, Fatal: answer.Fatal, Why: answer.Why}
	}
	why := "only the leader can answer it, and " + err.Error()
	if world.Overdue(query) {
		return reconcile.Unavailable(router, query, why)
	}
	return reconcile.Answer{Why: why}
}

// book puts a decision's booking in the ledger. Decisions are made side by side, so if the
// ledger has changed since this one read it, it is made again. book returns the world that it rests on.
func (l *loop) book(world *reconcile.World, d *decision) *reconcile.World {
	hasTurn := l.pace(d, false)
	if b := l.books; !d.plan.Booking.Equal(d.memory.Booking) {
		b.turn.Lock()
		if read := d.plan.Read; read != nil && *read != b.ledger.Mark() {
			world = l.World()
			d.decide(world)
			l.pace(d, hasTurn)
		}
		b.set(d.work.key(), d.plan.Booking)
		b.redeem(d.work.router, d.memory.Booking, d.plan.Booking)
		d.memory.Booking = d.plan.Booking
		b.turn.Unlock()
	}
	if delete(l.wanting, d.work); d.plan.Waits {
		l.wanting[d.work] = ted.Priorities - 1
		if d.status != nil {
			l.wanting[d.work], _ = pathspec.Priorities(d.status.Intent.Resource.GetSpec())
		}
	}
	// An LSP that has been adopted was booked as its router's own.
	for _, lsp := range cmp.Or(d.status, new(reconcile.Status)).LSPs {
		if own := (work{lsp.Router, lsp.Name}); l.files.get(own) != nil {
			l.queue.add(own, prompt)
		}
	}
	return world
}

// redeem drops the booking of an answer whose route a router has now reported.
func (b *bookkeeper) redeem(router netip.Addr, was, is *booking.Booking) {
	if is == nil || len(b.answers[router]) == 0 {
		return
	}
	for _, load := range is.Loads {
		known := was != nil && slices.ContainsFunc(was.Loads, func(old booking.Load) bool {
			return old.Bandwidth == load.Bandwidth && route.Same(old.Route, load.Route) && old.Tree.Same(load.Tree)
		})
		if !known && load.Stage == booking.Installed {
			b.dropAnswers(router, 1, func(held heldAnswer) bool { return route.Same(held.Route, load.Route) && held.Tree.Within(load.Tree) })
		}
	}
}

// wakeWanting offers freed bandwidth to the work that waits for some, the strongest first.
func (l *loop) wakeWanting() {
	releases := l.books.ledger.Mark().Releases
	if releases == l.releases {
		return
	}
	l.releases = releases
	for _, w := range slices.SortedFunc(maps.Keys(l.wanting), func(a, b work) int {
		return cmp.Or(cmp.Compare(l.wanting[a], l.wanting[b]), cmp.Compare(a.name, b.name))
	}) {
		l.queue.add(w, spare)
	}
	clear(l.wanting)
}
