package reconcile

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/internal/text"
)

// A subject is an LSP to choose a path for.
type subject struct {
	spec *regentv1.PathSpec
	msd  int
	// installed is its route, on which it holds bandwidth.
	installed []route.Hop
	branches  route.Tree // in its place, for a tree
	bandwidth int64
	// improvable is set if a valid path may be traded for a better one.
	improvable bool
	// moving is set while the router has yet to answer a change, so that installed may not last.
	moving bool
	// vague is set if the spec may lack some of what the router wants, and meek if it must not pre-empt.
	vague, meek bool
	// existed is set if it is not new, even if it has no route now. despiteDrains is for when nothing else is left.
	existed, despiteDrains bool
}

// A choice is the path that an LSP should have.
type choice struct {
	path pathcomp.Path
	// tree takes its place for a P2MP LSP, and even with an error says which leaves cannot be reached.
	tree *Tree
	// victims have to leave before it can be taken.
	victims []booking.Key
	err     error // why there is none
	// flaw is why the installed path does not meet the spec; nil if it does or there is none.
	flaw error
	why  string // for replacing the installed path
	// motive is why in a word, where the installed path has no flaw and the spec is not to blame.
	motive regentv1.Event_Cause
	// broken is set if the installed path carries no traffic, and optional if it is valid.
	broken, optional bool
	// strayed is set if the network has taken it outside its constraints, as an IGP detour can.
	strayed bool
	// respecified is set if the flaw comes with a new spec.
	respecified bool
	// pace is set if it moves only because something is drained.
	pace Pace

	// relaxed is what policies had it give up, and sacrifices says so. blamed are those that leave it no path.
	relaxed, blamed []string
	sacrifices      string

	// queued is set if another LSP of its group moves first.
	queued bool
	sharing
}

// moves reports whether the choice is another path or tree than the installed one.
func (c choice) moves(lsp subject) bool {
	return !route.Same(c.path.Route(), lsp.installed) || !c.tree.routes().Same(lsp.branches)
}

// load returns the choice as something to book.
func (c choice) load(router netip.Addr, name string, bandwidth int64, stage booking.Stage) booking.Load {
	return booking.Load{Router: router, Name: name, Route: c.path.Route(), Tree: c.tree.routes(), Bandwidth: bandwidth, Stage: stage}
}

var errPreempted = errors.New("it is pre-empted")

// choose keeps the installed path while it meets the spec, unless the spec has
// changed, the operator says so, or a review finds a clearly better one.
func (p *planner) choose(m *Memory, lsp subject) choice {
	if pathspec.IsTree(lsp.spec) {
		return p.chooseTree(m, lsp)
	}
	m.specify(lsp.spec)
	m.respecified = m.respecified && !lsp.vague
	request, err := pathspec.Request(p.Engine.Topology(), lsp.spec)
	if err != nil {
		return choice{err: plain(err)}
	}
	request.MSD, request.Installed, request.DespiteDrains = lsp.msd, lsp.installed, lsp.despiteDrains
	s := p.searcher(m, request)
	defer s.close()
	if len(lsp.installed) == 0 {
		return s.replace(lsp, choice{why: "it has no path", broken: true})
	}
	current, flaw := p.Engine.Follow(request.From, lsp.installed)
	if flaw != nil {
		return s.replace(lsp, choice{flaw: flaw, why: flaw.Error(), broken: true})
	}
	if current, flaw = s.check(current, lsp); drainIn(flaw) != nil {
		return s.evacuate(flaw)
	} else if flaw != nil {
		return s.replace(lsp, choice{flaw: flaw, why: flaw.Error(), respecified: m.unmet, strayed: !m.respecified && s.failsWithoutBandwidth(current)})
	}
	m.unmet = false

	if m.respecified || m.Urged {
		switch best := s.best(false); {
		case best.err != nil || route.Same(best.path.Route(), lsp.installed):
			if !lsp.moving {
				m.respecified, m.Urged, m.review = false, false, review{done: occasion(p.Version, lsp.installed)}
			}
		case m.respecified:
			return choice{path: best.path, why: "its spec changed"}
		default:
			return choice{path: best.path, why: "the operator asked for the best path", motive: regentv1.Event_CAUSE_OPERATOR, optional: true}
		}
	} else if lsp.improvable {
		if better, found := s.improve(current); found {
			return choice{path: better, why: "a better path exists", motive: regentv1.Event_CAUSE_OPTIMIZATION, optional: true}
		}
	}
	current.Unproven = m.search.gave(p.Version, lsp.installed) && m.search.path.Unproven
	return choice{path: current}
}

// replace finds a path for an LSP that has none that is valid.
func (s *searcher) replace(lsp subject, c choice) choice {
	best := s.best(!lsp.meek)
	c.path, c.victims, c.err = best.path, best.victims, best.err
	if c.err != nil && lsp.meek && s.request.Priority < ted.Priorities-1 && s.request.Bandwidth > 0 {
		c.err = fmt.Errorf("%w; it pre-empts nothing, since the router did not take its last path", c.err)
	}
	s.plan.Waits = s.request.Bandwidth > 0 && (c.err != nil || len(c.victims) > 0)
	return c
}

// check says why an installed path is not valid. Drains come last, since any other flaw is more urgent.
func (s *searcher) check(current pathcomp.Path, lsp subject) (pathcomp.Path, error) {
	current, flaw := s.checkSpec(current, lsp)
	if flaw == nil {
		flaw = s.checkDrains(current)
	}
	return current, flaw
}

// checkSpec lets a path keep the bandwidth that it has if there is room for its share of
// each link. To get more, it needs room for the whole demand.
func (s *searcher) checkSpec(current pathcomp.Path, lsp subject) (pathcomp.Path, error) {
	request, wanted := s.request, lsp.spec.GetBandwidthBps()
	request.DespiteDrains = true
	if wanted == 0 || wanted > lsp.bandwidth {
		return s.Engine.Check(request, current)
	}
	request.Bandwidth = 0
	current, flaw := s.Engine.Check(request, current)
	if flaw != nil {
		return current, flaw
	}
	_, hold := pathspec.Priorities(lsp.spec)
	link, crowded := s.sheet.Crowded(s.Engine.Shares(current), wanted, hold, request.Setup == pathcomp.RSVPTE)
	if !crowded {
		return current, nil
	}
	name := s.Engine.Topology().LinkName(link)
	if by, evicted := s.sheet.Evictor(); evicted {
		return current, fmt.Errorf("%w on link %s by %s", errPreempted, name, describe(by))
	}
	return current, fmt.Errorf("link %s has no room for its bandwidth", name)
}

func (s *searcher) failsWithoutBandwidth(current pathcomp.Path) bool {
	request := s.request
	request.Bandwidth, request.DespiteDrains = 0, true
	_, flaw := s.Engine.Check(request, current)
	return flaw != nil
}

func describe(key booking.Key) string {
	switch {
	case key.Answer != 0:
		return "a path request from " + key.Router.String()
	case key.Router.IsValid():
		return fmt.Sprintf(`the LSP "%s" of %s`, text.Printable(key.Name), key.Router)
	}
	return fmt.Sprintf("the intent %q", key.Name)
}

// awaitVictims says what a choice that pre-empts is waiting for.
func (p *planner) awaitVictims(c choice) Progress {
	p.lookAgain() // a victim that turns out to be stuck frees nothing
	who := describe(c.victims[0])
	if more := len(c.victims) - 1; more > 0 {
		who += fmt.Sprintf(" and %d more", more)
	}
	progress := pending("it pre-empts " + who + ", and is waiting for the room")
	progress.evicting = true
	return progress
}

// noPath explains a choice without a path. An installed path is never torn down
// for want of a better one.
func (c choice) noPath(installed bool) Progress {
	progress := Progress{State: regentv1.IntentStatus_STATE_DEGRADED}
	if drained := drainIn(c.flaw); drained != nil {
		progress.pinned = drained.pinned
	}
	switch {
	case !installed:
		progress.State, progress.Reason = regentv1.IntentStatus_STATE_NO_PATH, c.err.Error()
	case c.flaw == nil || c.flaw.Error() == c.err.Error():
		progress.Reason = "the installed path stays, although " + cmp.Or(c.flaw, c.err).Error()
	default:
		progress.Reason = "the installed path stays, although " + c.flaw.Error() + ", because " + c.err.Error()
	}
	return progress
}

// plain drops the field's path from an error, for a status that people read.
func plain(err error) error {
	if fields, ok := errors.AsType[invalid.Fields](err); ok {
		return errors.New(fields[0].Cause)
	}
	return err
}
