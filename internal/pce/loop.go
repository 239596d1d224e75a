package pce

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/regent-pce/regent/internal/history"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/pkg/store"
)

// batchSize is how much work is decided against one view of the world.
const batchSize = 128

// The loop takes work from the queue, decides about it in parallel, and acts on the decisions in order.
type loop struct {
	*Controller
	files  files
	survey survey
	batch  [batchSize]decision
	// deferred is the work that waits for this replica to lead.
	deferred map[work]struct{}
	// wanting is the work that waits for bandwidth, and releases the ledger's count when it was last woken.
	wanting  map[work]uint8
	releases uint64
	role     reconcile.Role
	term     store.Term

	windows windows
	pacers  pacers
}

// A decision is what to do about one piece of work.
type decision struct {
	work work
	*file
	*annex
	unfiled annex // what annex points to if the file has none
	plan    reconcile.Plan
	status  *reconcile.Status // of an intent
	reason  string            // of a delegated LSP
	events  []*history.Event
	// over is set if there is nothing left to remember.
	over bool
}

func newLoop(c *Controller) *loop {
	return &loop{
		Controller: c, files: files{}, deferred: map[work]struct{}{}, wanting: map[work]uint8{},
		windows: newWindows(c.queue), pacers: newPacers(c.queue),
	}
}

func (l *loop) run(ctx context.Context) error {
	defer l.survey.end()
	var noted uint64
	for {
		batch, err := l.queue.take(ctx, batchSize, l.fillSpare(), l.pacers.release(), l.survey.due())
		if err != nil {
			return err
		}
		// The world is read after the work is taken, so any later change marks it again.
		news, world := l.queue.news(), l.World()
		if l.noteTopology(world) {
			noted = news
		}
		decisions := l.decideAll(world, batch)
		for i := range decisions {
			l.act(world, &decisions[i])
		}
		clear(decisions)
		l.noteRole(world)
		l.wakeWanting()
		l.queue.finish(noted)
		l.windows.release()
	}
}

// fillSpare tops up the spare lane, and returns when to do so again. Sweeps go first: a survey lasts
// as long as measurements keep coming, and nothing repairs an LSP that has never been looked at.
func (l *loop) fillSpare() (again time.Time) {
	again = l.continueSweeps()
	l.continueSurvey()
	return again
}

// noteRole looks at everything again when the role or the term has changed, and first
// at what has been waiting for a leader.
func (l *loop) noteRole(world *reconcile.World) {
	if world.Role == l.role && (world.Term == l.term || l.role != reconcile.Leading) {
		return
	}
	l.role, l.term = world.Role, world.Term
	for w := range l.deferred {
		l.queue.add(w, prompt)
	}
	for router := range l.files {
		l.sweeps.add(router, false)
	}
	for _, id := range l.RouterIDs() {
		l.queue.add(work{router: id}, spare)
	}
}

func (l *loop) decideAll(world *reconcile.World, batch []work) []decision {
	decisions := l.batch[:len(batch)]
	for i, w := range batch {
		decisions[i].work = w
		decisions[i].open(l.files.get(w))
	}
	l.takeUrges(decisions)
	var next atomic.Int32
	decideRest := func() {
		for i := int(next.Add(1)); i <= len(decisions); i = int(next.Add(1)) {
			decisions[i-1].decide(world)
		}
	}
	var helpers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(batch)) - 1 {
		helpers.Go(decideRest)
	}
	decideRest()
	helpers.Wait()
	return decisions
}

func (d *decision) decide(world *reconcile.World) {
	switch w := d.work; {
	case w.isIntent():
		d.plan, d.status = reconcile.Intent(world, w.name, &d.memory)
		d.over = d.status.Intent == nil && !world.State.HasClaims(w.name)
	case w.name == lspdb.AllLSPs:
		d.plan, d.over = reconcile.Mandates(world, w.router), true
	default:
		d.plan, d.reason, d.over = reconcile.Delegated(world, w.router, w.name, &d.memory)
	}
	d.look(world)
}

func (l *loop) act(world *reconcile.World, d *decision) {
	w := d.work
	world = l.book(world, d)
	l.remember(world, d)
	l.record(world, d)
	if !w.isIntent() && w.name == lspdb.AllLSPs {
		l.sweeps.add(w.router, false)
	}
	if delete(l.deferred, w); d.plan.Deferred {
		l.deferred[w] = struct{}{}
	}
	l.queue.decided(w, d.plan.Wake, d.plan.Pressing)
	for _, peer := range d.plan.Peers {
		l.queue.add(work{peer.Router, peer.Name}, prompt)
	}
	l.editor.set(w, world.Term, d.plan.Edits)
	defer l.pacers.decided(w, d.plan.Sends)

	// Holding the lock is what makes a write take effect before it returns.
	l.mu.Lock()
	defer l.mu.Unlock()
	if d.status != nil && l.state.Intent(w.name) != d.status.Intent {
		l.queue.add(w, prompt) // it has changed
		return
	}
	for _, send := range d.plan.Sends {
		l.send(world, w, send)
	}
	l.publish(d)
}

func (l *loop) remember(world *reconcile.World, d *decision) {
	if d.over {
		l.files.drop(d.work)
		return
	}
	d.close(world.Version)
	l.files.put(d.work, d.file)
}
