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
		releases: n.world.Ledger.Mark().Releases, active: n.world.Now,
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
		for _, k := range round {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := r.decide(n.open(k)); err != nil {
				return err
			}
		}
	}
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
	slices.SortFunc(due, inTurn)
	r.add(due...)
	r.world.Now = next
	return len(due) > 0
}

// endRound has the routers answer, and offers freed bandwidth to those that wait for some, the strongest first.
func (r *run) endRound() {
	for _, s := range r.sent {
		r.answer(s.Send)
		r.add(s.by)
	}
	r.sent = nil
	if releases := r.world.Ledger.Mark().Releases; releases != r.releases {
		r.releases = releases
		r.add(slices.SortedFunc(maps.Keys(r.waiting), func(a, b key) int {
			return cmp.Or(cmp.Compare(r.priority(a), r.priority(b)), cmp.Compare(a.Name, b.Name), inTurn(a, b))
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

func (r *run) decide(f *file) error {
	var plan reconcile.Plan
	var status *reconcile.Status
	var reason string
	if r.findings = r.findings[:0]; isIntent(f.key) {
		plan, status = reconcile.Intent(&r.world, f.key.Name, &f.memory)
	} else {
		plan, reason, _ = reconcile.Delegated(&r.world, f.key.Router, f.key.Name, &f.memory)
	}

	if r.pace(f.key, &plan); !plan.Booking.Equal(f.memory.Booking) {
		r.add(r.world.Ledger.Set(f.key, plan.Booking)...)
		f.memory.Booking = plan.Booking
	}
	r.add(plan.Peers...)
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
	if status != nil {
		f.standing = r.intentStanding(status, r.findings)
	} else {
		f.standing = r.lspStanding(f.key, reason, r.findings)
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
