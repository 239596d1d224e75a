// Package drain counts the LSPs that still use drained links and nodes, by what routers
// report, and says what each is waiting for. It has no I/O and no clock.
package drain

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
)

const (
	waiting = regentv1.RemainingLsp_STATE_WAITING
	moving  = regentv1.RemainingLsp_STATE_MOVING
	blocked = regentv1.RemainingLsp_STATE_BLOCKED
)

// A Remnant is an LSP that still uses a drain's link or node.
type Remnant struct {
	Router        netip.Addr
	Headend, Name string
	Intent        string // the ID, if it is an intent's
	Standing
}

// Compare orders remnants by router and name.
func (r Remnant) Compare(other Remnant) int {
	return cmp.Or(r.Router.Compare(other.Router), strings.Compare(r.Name, other.Name))
}

// Standing is what a remnant is waiting for.
type Standing struct {
	State    regentv1.RemainingLsp_State
	Obstacle regentv1.RemainingLsp_Obstacle
	Reason   string
}

func blockedBy(obstacle regentv1.RemainingLsp_Obstacle, reason string) Standing {
	return Standing{blocked, obstacle, reason}
}

// A Report is how far one drain has come.
type Report struct {
	Status   *regentv1.DrainStatus
	Remnants []Remnant // in order
}

// Records are what a replica knows besides its routers' reports.
type Records interface {
	// Restarted returns when the replica started on a store that was in use, or else the zero time.
	Restarted() time.Time
	// Progress returns what the last decision about an LSP found. intent is "" for a router's own.
	Progress(router netip.Addr, name, intent string) reconcile.Progress
	// LastSeen returns the routes of an intent's LSP before its router went away, if this replica saw that.
	LastSeen(router netip.Addr, name, intent string) (routes [][]route.Hop, seen bool)
	// Departed returns what [LeftBehind] found as routers went away.
	Departed() []Sighting
}

// A Sighting is where a router's own LSP last was.
type Sighting struct {
	Router        netip.Addr
	Headend, Name string
	Routes        [][]route.Hop
}

type census struct {
	*tracer
	records  Records
	remnants [][]Remnant // for each of the tracer's targets
	syncing  int32
}

// Count returns each drain's report, by ID.
func Count(w *reconcile.World, records Records) map[string]*Report {
	c := &census{tracer: newTracer(w), records: records}
	c.remnants = make([][]Remnant, len(c.targets))
	if slices.ContainsFunc(c.targets, target.present) {
		for _, router := range w.Routers() {
			c.countRouter(router)
		}
		c.countAway()
	}
	reports := make(map[string]*Report, len(c.targets))
	for i, t := range c.targets {
		reports[t.ID] = c.report(t, c.remnants[i])
	}
	return reports
}

func (c *census) countRouter(router *reconcile.Router) {
	if router.Away() != "" {
		c.syncing++
		return
	}
	if router.PartlyKnown() {
		c.syncing++ // what was left out may lead anywhere
	}
	names := router.Names()
	for _, name := range names {
		c.countLSP(router, name)
	}
	unborn := map[string]bool{}
	for _, s := range router.Sessions {
		for _, name := range s.LSPs.Awaited(c.Now) {
			if _, reported := slices.BinarySearch(names, name); !reported && !unborn[name] {
				unborn[name] = true
				c.countLSP(router, name)
			}
		}
	}
}

func (c *census) countLSP(router *reconcile.Router, name string) {
	view := router.View(name, c.Now)
	var uses []use
	if view.LSP != nil {
		uses = c.usesOf(router.Node, view.LSP)
	}
	if last := view.Attempt; last.Waiting(c.Now) && (last.Op == lspdb.Create || last.Op == lspdb.Update) {
		uses, _ = c.trace(uses, router.Node, Routes(last.Route, last.Tree), asOrdered)
	}
	for _, u := range uses {
		r := Remnant{Router: router.ID, Headend: router.Node, Name: name}
		if claim, claimed := c.State.Claim(router.ID, name); claimed && (view.LSP == nil || reconcile.Fits(claim, router, view.LSP)) {
			r.Intent = claim.Intent
		}
		r.Standing = c.standing(router, view, r.Intent, u)
		c.remnants[u.target] = append(c.remnants[u.target], r)
	}
}

func (c *census) standing(router *reconcile.Router, view reconcile.View, intent string, u use) Standing {
	last := view.Attempt
	inFlight := last.Waiting(c.Now) && !last.Op.IsAsk()
	switch {
	case u.how == formerly:
		return Standing{State: moving}
	case u.how == asOrdered:
		return Standing{State: moving, Reason: "the router has yet to answer a change that leads there"}
	case u.how == atAnEnd:
		return blockedBy(regentv1.RemainingLsp_OBSTACLE_ENDS_HERE, "it starts or ends at "+c.targets[u.target].Resource.GetSpec().GetNode())
	case inFlight && last.Earlier == (lspdb.Failure{}): // a retry is no progress yet
		return Standing{State: moving}
	case u.how == perhaps:
		return blockedBy(regentv1.RemainingLsp_OBSTACLE_UNTRACED, "its path cannot be followed through the topology, and may lead there")
	case u.how == asRecorded:
		return blockedBy(regentv1.RemainingLsp_OBSTACLE_OTHER, "its path is clear, but the router has signalled it another way")
	}
	progress := c.records.Progress(router.ID, view.LSP.Name, intent)
	switch obstacle := progress.Obstacle(); {
	case !view.Delegated() && progress.State != regentv1.IntentStatus_STATE_PENDING:
		return blockedBy(regentv1.RemainingLsp_OBSTACLE_NOT_DELEGATED, "the router has not delegated it to Regent")
	case obstacle != regentv1.RemainingLsp_OBSTACLE_UNSPECIFIED:
		return blockedBy(obstacle, progress.Reason)
	case c.Hold(router) != "":
		return blockedBy(regentv1.RemainingLsp_OBSTACLE_HELD, c.Hold(router))
	case progress.State == regentv1.IntentStatus_STATE_UNSPECIFIED && progress.Reason != "":
		return blockedBy(regentv1.RemainingLsp_OBSTACLE_OTHER, progress.Reason)
	case progress.State == regentv1.IntentStatus_STATE_PENDING:
		return Standing{State: waiting, Reason: progress.Reason}
	}
	return Standing{State: waiting} // it has yet to be looked at
}

// countAway counts the LSPs of routers that say nothing, which most likely still forward.
func (c *census) countAway() {
	add := func(r Remnant, uses []use, where string) {
		for _, u := range uses {
			r.Standing = blockedBy(regentv1.RemainingLsp_OBSTACLE_ROUTER_AWAY, c.Router(r.Router).Away()+", and "+where)
			if u.how == atAnEnd {
				r.Obstacle = regentv1.RemainingLsp_OBSTACLE_ENDS_HERE
			}
			c.remnants[u.target] = append(c.remnants[u.target], r)
		}
	}
	for _, s := range c.records.Departed() {
		if c.Router(s.Router).Away() != "" {
			uses, _ := c.trace(nil, s.Headend, s.Routes, onPath)
			add(Remnant{Router: s.Router, Headend: s.Headend, Name: s.Name}, uses, "the LSP was last seen here")
		}
	}
	graph := c.Engine.Topology()
	for claim := range c.State.Claims() {
		node, known := graph.NodeAt(claim.Router)
		if !known || claim.Gone() || c.Router(claim.Router).Away() == "" {
			continue
		}
		r := Remnant{Router: claim.Router, Headend: graph.Node(node).Name, Name: claim.Name, Intent: claim.Intent}
		if routes, seen := c.records.LastSeen(claim.Router, claim.Name, claim.Intent); seen {
			uses, _ := c.trace(nil, r.Headend, routes, onPath)
			add(r, uses, "the LSP was last seen here")
		} else {
			add(r, c.anywhere(nil), "this replica has not seen where the LSP leads")
		}
	}
}

// LeftBehind returns where a router's own LSPs lead, for when the router has gone.
func LeftBehind(state *desired.State, router *reconcile.Router, now time.Time) (sightings []Sighting) {
	for _, name := range router.Names() {
		lsp := router.View(name, now).LSP
		if lsp == nil || !lsp.HasPath() {
			continue
		}
		if _, own := reconcile.Owner(state, router, lsp); !own {
			sightings = append(sightings, Sighting{router.ID, router.Node, name, Routes(lsp.Route, lsp.Branches())})
		}
	}
	return sightings
}

func (c *census) report(t target, remnants []Remnant) *Report {
	slices.SortFunc(remnants, Remnant.Compare)
	status := &regentv1.DrainStatus{
		RemainingCount: int32(len(remnants)), SyncingRouterCount: c.syncing,
		MovesPerSecond: t.Rate(), CountTime: timestamppb.New(c.Now),
	}
	// A router that has yet to reconnect may have LSPs of its own, of which nothing else tells.
	status.AwaitingRouters = c.Now.Before(c.records.Restarted().Add(c.Tuning.Reconnect))
	byObstacle := make([]int32, len(regentv1.RemainingLsp_Obstacle_name))
	for _, r := range remnants {
		switch r.State {
		case waiting:
			status.WaitingCount++
		case moving:
			status.MovingCount++
		default:
			status.BlockedCount++
			byObstacle[r.Obstacle]++
		}
	}
	for obstacle, count := range byObstacle {
		if count > 0 {
			status.Blockages = append(status.Blockages, &regentv1.DrainStatus_Blockage{Obstacle: regentv1.RemainingLsp_Obstacle(obstacle), LspCount: count})
		}
	}
	switch {
	case !t.present():
		status.State = regentv1.DrainStatus_STATE_ABSENT
	case status.GetWaitingCount()+status.GetMovingCount()+c.syncing > 0, status.GetAwaitingRouters():
		status.State = regentv1.DrainStatus_STATE_DRAINING
	case len(remnants) > 0:
		status.State = regentv1.DrainStatus_STATE_BLOCKED
	default:
		status.State = regentv1.DrainStatus_STATE_DRAINED
	}
	return &Report{status, remnants}
}
