package whatif

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/ted"
)

const (
	// horizon is how long nothing may happen before a copy counts as settled. It outlasts a review and its hold-down.
	horizon = 14 * time.Second
	// maxMoves ends a run in which LSPs chase each other.
	maxMoves = 64
	// batchSize is about the loop's.
	batchSize = 112
	// A decision takes a tick, so that timers go off in the order that they were set. Real routers may take a moment to answer.
	tick, moment = time.Nanosecond, 500 * time.Millisecond
)

// A run takes a network to where nothing is left to do. Like the controller's loop it works in
// rounds, and routers answer between them, so an old path is held until its successor is reported.
type run struct {
	*network
	queue    []key
	queued   map[key]bool
	alarms   map[key]time.Time
	waiting  map[key]bool // for bandwidth
	releases uint64
	sent     []sending
	moves    map[key]int
	// paced wait for their turn in a drain, and turn has it.
	paced []key
	turn  key
	race
	// active is when something last changed.
	active   time.Time
	findings []reconcile.Finding
}

type sending struct {
	by key
	reconcile.Send
}

// settle decides about some keys in turn, and then about whatever follows from that.
func (n *network) settle(ctx context.Context, keys []key, waiting ...key) error {
	r := &run{
		network: n, queued: make(map[key]bool, len(keys)), alarms: map[key]time.Time{}, waiting: map[key]bool{}, moves: map[key]int{},
		race: newRace(), releases: n.world.Ledger.Mark().Releases, active: n.world.Now,
	}
	n.world.Witness = func(f reconcile.Finding) { r.findings = append(r.findings, f) }
	defer func() { n.world.Witness = nil }()
	for _, k := range waiting {
		r.waiting[k] = true
	}
	for r.add(keys...); len(r.queue) > 0 || r.nextTurn() || r.ring(); r.endRound() {
		round := r.queue
		r.queue = nil
		clear(r.queued)
		for batch := range slices.Chunk(round, batchSize) {
			if err := r.take(ctx, batch); err != nil {
				return err
			}
		}
	}
	n.racing = r.undecided()
	return nil
}

func (r *run) add(keys ...key) {
	for _, k := range keys {
		if !r.queued[k] && k.Answer == 0 {
			r.queued[k], r.queue = true, append(r.queue, k)
		}
	}
}

// nextTurn lets one more LSP leave what is drained, if any waits to.
func (r *run) nextTurn() bool {
	if len(r.paced) == 0 {
		return false
	}
	r.turn, r.paced = r.paced[0], r.paced[1:]
	r.add(r.turn)
	return true
}

// pace has those with bandwidth leave a drain one by one, as its rate does: each finds the room that the last has freed.
func (r *run) pace(k key, plan *reconcile.Plan) {
	for i, send := range plan.Sends {
		if send.Pace != (reconcile.Pace{}) && plan.Booking != nil && r.turn != k && heeds(send) {
			if plan.Postpone(i); !slices.Contains(r.paced, k) {
				r.paced = append(r.paced, k)
			}
		}
	}
}

// ring moves the clock to the next alarms, and reports whether there are any within the horizon.
func (r *run) ring() bool {
	next := r.active.Add(horizon)
	for _, at := range r.alarms {
		if at.Before(next) {
			next = at
		}
	}
	var due []key
	for k, at := range r.alarms {
		if !at.After(next) {
			due = append(due, k)
		}
	}
	slices.SortFunc(due, reconcile.InTurn)
	r.add(due...)
	if next.Sub(r.world.Now) > moment {
		clear(r.freeing)
	}
	if next.After(r.world.Now) {
		r.world.Now = next
	}
	return len(due) > 0
}

// endRound has the routers answer, and offers freed bandwidth to those that wait for some, the strongest first.
func (r *run) endRound() {
	for _, s := range r.sent {
		r.answer(s.Send)
		if r.add(s.by); r.files[s.by].memory.Booking != nil {
			r.freeing[s.by] = true
		}
	}
	r.sent = nil
	if releases := r.world.Ledger.Mark().Releases; releases != r.releases {
		r.releases = releases
		r.add(slices.SortedFunc(maps.Keys(r.waiting), func(a, b key) int {
			return cmp.Or(cmp.Compare(r.priority(a), r.priority(b)), cmp.Compare(a.Name, b.Name), reconcile.InTurn(a, b))
		})...)
	}
}

func (r *run) priority(k key) uint8 {
	if intent := r.world.State.Intent(k.Name); intent != nil && isIntent(k) {
		setup, _ := pathspec.Priorities(intent.Resource.GetSpec())
		return setup
	}
	return ted.Priorities - 1
}

// A decision is what to do about one file.
type decision struct {
	*file
	plan     reconcile.Plan
	status   *reconcile.Status // of an intent
	reason   string            // of a router's own LSP
	findings []reconcile.Finding
}

// take decides about a whole batch before it acts, and again where the ledger has changed meanwhile, as the loop does.
func (r *run) take(ctx context.Context, batch []key) error {
	decisions := make([]decision, len(batch))
	r.world.Now = r.world.Now.Add(tick)
	for i, k := range batch {
		if decisions[i] = r.decide(r.open(k)); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	for _, d := range decisions {
		if read := d.plan.Read; read != nil && *read != r.world.Ledger.Mark() && !d.plan.Booking.Equal(d.memory.Booking) {
			r.world.Now = r.world.Now.Add(tick)
			d = r.decide(d.file)
		}
		if err := cmp.Or(r.follow(d), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) decide(f *file) decision {
	d := decision{file: f}
	if r.findings = nil; isIntent(f.key) {
		d.plan, d.status = reconcile.Intent(&r.world, f.key.Name, &f.memory)
	} else {
		d.plan, d.reason, _ = reconcile.Delegated(&r.world, f.key.Router, f.key.Name, &f.memory)
	}
	d.findings = r.findings
	return d
}

// follow carries a decision out, and if that leaves nothing to wait for, notes how the file stands.
func (r *run) follow(d decision) error {
	f, plan := d.file, d.plan
	if r.pace(f.key, &plan); !plan.Booking.Equal(f.memory.Booking) {
		r.add(r.book(f, plan.Booking)...)
	}
	r.add(plan.Peers...)
	f.readsLedger = plan.Read != nil
	if f.waits, r.waiting[f.key] = plan.Waits, true; !plan.Waits {
		delete(r.waiting, f.key)
	}
	if r.alarms[f.key] = plan.Wake; plan.Wake.IsZero() {
		delete(r.alarms, f.key)
	}
	plan.Sends = slices.DeleteFunc(plan.Sends, func(s reconcile.Send) bool { return s.Postponed || !heeds(s) })
	if len(plan.Sends)+len(plan.Edits) > 0 {
		if r.moves[f.key]++; r.moves[f.key] <= maxMoves {
			return r.act(f, plan) // which leads to another decision
		}
		r.unsettled = true
	}
	if d.status != nil {
		f.standing = r.intentStanding(d.status, d.findings)
	} else {
		f.standing = r.lspStanding(f.key, d.reason, d.findings)
	}
	return nil
}

func (r *run) act(f *file, plan reconcile.Plan) error {
	r.active = r.world.Now
	for _, edit := range plan.Edits {
		if err := edit.Apply(r.tx); err != nil {
			return err
		}
		r.add(f.key)
	}
	for _, send := range plan.Sends {
		r.deliver(send)
		r.sent = append(r.sent, sending{f.key, send})
		if f.why == "" {
			f.cause, f.why = send.Cause, send.Why
		}
	}
	return nil
}
