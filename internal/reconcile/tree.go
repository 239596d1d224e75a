package reconcile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

// A Tree is what a P2MP LSP should have. It is replaced, never changed.
type Tree struct {
	pathcomp.Tree
	Ends []pathspec.End // one for each branch
	// Routes also has the installed routes of leaves that have no valid one.
	Routes route.Tree

	// shortfall says how it fails its spec, if it does.
	shortfall   string
	fingerprint uint64
}

func (t *Tree) routes() route.Tree {
	if t == nil {
		return nil
	}
	return t.Routes
}

func (t *Tree) partial() bool { return t != nil && t.shortfall != "" }

// same reports whether two trees, which may be nil, are sure to read the same.
func (t *Tree) same(other *Tree) bool {
	if t == other || t == nil || other == nil {
		return t == other
	}
	sameBranch := func(a, b pathcomp.Branch) bool {
		return samePath(&a.Path, &b.Path) && fmt.Sprint(a.Err) == fmt.Sprint(b.Err)
	}
	return t.fingerprint == other.fingerprint && t.shortfall == other.shortfall && t.Totals == other.Totals && t.Unproven == other.Unproven &&
		slices.Equal(t.Unavoided, other.Unavoided) && t.Routes.Same(other.Routes) && slices.EqualFunc(t.Branches, other.Branches, sameBranch)
}

// A planting is the last choice of a tree, with what it depends on besides the spec.
type planting struct {
	version   uint64
	installed route.Tree
	bandwidth int64
	mark      booking.Mark
	afresh    bool
	alone     bool // without a leader

	choice choice
}

// gave reports whether the choice was made in this topology and was this tree.
func (last *planting) gave(version uint64, tree route.Tree) bool {
	return last.version == version && last.choice.tree.routes().Same(tree)
}

// specifyTree is specify, except that other leaves are no reason to move the rest.
func (m *Memory) specifyTree(spec *regentv1.PathSpec) {
	old, respecified, unmet := m.spec, m.respecified, m.unmet
	if m.specify(spec); old == spec || old == nil {
		return
	}
	old = proto.CloneOf(old)
	if old.Endpoints = spec.GetEndpoints(); proto.Equal(old, spec) {
		m.respecified, m.unmet = respecified, unmet
	} else {
		m.replanted = nil
	}
}

// noteReplanted stops asking for a whole new tree once the router has one. Leaves that were
// added while that was on its way then move no others.
func (m *Memory) noteReplanted(lsp subject) {
	if !lsp.moving && len(m.replanted) > 0 && m.replanted.Same(lsp.branches) {
		m.respecified, m.Urged, m.replanted = false, false, nil
	}
}

// relaxTree gives up constraints while that reaches more leaves. Whether a whole new tree is
// due is one matter for all the steps, or a leaf that calls for another step would move the rest.
func (p *planner) relaxTree(m *Memory, lsp *subject, r *ruling) choice {
	m.specifyTree(lsp.spec)
	respecified, urged, replanted := m.respecified, m.Urged, m.replanted
	c := p.chooseTree(m, *lsp)
	for i := 1; i < len(r.steps) && (isNoPath(c.err) || c.tree.partial()); i++ {
		easier, memory := *lsp, m.variant(fmt.Sprint("relaxed ", i))
		easier.spec = r.steps[i].spec
		memory.specifyTree(easier.spec)
		memory.respecified, memory.Urged, memory.replanted = respecified, urged, replanted
		if relaxed := p.chooseTree(memory, easier); relaxed.err == nil && (c.tree == nil || relaxed.tree.Reached() > c.tree.Reached()) {
			c, *lsp = relaxed, easier
			c.relaxed, c.sacrifices = r.steps[i].sacrifices()
			m.respecified, m.Urged, m.replanted = memory.respecified, memory.Urged, memory.replanted
		}
	}
	if lsp.spec.GetBandwidthBps() > lsp.bandwidth && c.tree.strands() {
		return p.holdBandwidth(m.variant("at its bandwidth"), lsp, c)
	}
	return c
}

// strands reports whether a leaf is left on a route that leads to it, but fails the spec.
func (t *Tree) strands() bool {
	return t != nil && slices.ContainsFunc(t.Branches, func(b pathcomp.Branch) bool { return b.Err != nil && b.Values != pathcomp.Values{} })
}

// holdBandwidth looks after a tree at the bandwidth that it has. All leaves have the same, and
// asking for more on a route that lacks it could make the router drop that leaf.
func (p *planner) holdBandwidth(m *Memory, lsp *subject, wanted choice) choice {
	lsp.spec = proto.CloneOf(lsp.spec)
	lsp.spec.BandwidthBps = lsp.bandwidth
	m.specifyTree(lsp.spec)
	m.respecified, m.unmet = false, false
	c := p.chooseTree(m, *lsp)
	c.tree, c.relaxed, p.plan.Waits = new(*c.tree), wanted.relaxed, true
	c.tree.shortfall, c.tree.Unproven = "its bandwidth is not raised, because with more "+wanted.tree.shortfall, true
	return c
}

// chooseTree leaves every leaf on its route while that meets the spec, unless the spec
// has changed in more than its leaves or the operator says so.
func (p *planner) chooseTree(m *Memory, lsp subject) choice {
	m.specifyTree(lsp.spec)
	m.respecified = m.respecified && !lsp.vague
	request, ends, err := pathspec.TreeRequest(p.Engine.Topology(), lsp.spec)
	if err != nil {
		return choice{err: plain(err)}
	}
	request.DespiteDrains = lsp.despiteDrains
	s := p.searcher(m, request.Request)
	defer s.close()
	if m.planting == nil {
		m.planting = new(planting)
	}
	last := m.planting
	m.noteReplanted(lsp)
	next := planting{version: p.Version, installed: lsp.branches, bandwidth: lsp.bandwidth, afresh: m.respecified || m.Urged, alone: p.Role == Leaderless}
	if s.sheet != nil {
		next.mark = s.sheet.Mark()
	}
	if last.version != next.version || last.bandwidth != next.bandwidth || last.mark != next.mark ||
		last.afresh != next.afresh || last.alone != next.alone || !last.installed.Same(next.installed) {
		request.Request = s.request
		next.choice = s.newGrower(request, ends, lsp).choose(next.afresh)
		if t := next.choice.tree; last.gave(p.Version, t.Routes) {
			t.Unproven = t.Unproven && last.choice.tree.Unproven
		}
		*last = next
	}
	c := last.choice
	if next.afresh && !lsp.moving {
		m.replanted = c.tree.Routes
		m.noteReplanted(lsp)
	}
	m.unmet = m.unmet && c.flaw != nil
	p.plan.Waits = request.Bandwidth > 0 && c.tree.partial()
	return c
}

// treeWhy says what an update does to a tree.
func treeWhy(old, wanted route.Tree) string {
	var added, moved int
	for _, b := range wanted {
		if hops, had := old.To(b.Leaf); !had {
			added++
		} else if !route.Same(hops, b.Hops) {
			moved++
		}
	}
	var parts []string
	for i, n := range []int{added, len(old) + added - len(wanted), moved} {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, []string{"added", "pruned", "moved"}[i]))
		}
	}
	return "leaves: " + cmp.Or(strings.Join(parts, ", "), "unchanged")
}

// confirmTree judges an LSP that is up and has the chosen tree, which may still fall short.
func (in *installation) confirmTree(t *Tree) (progress Progress, whole bool) {
	if t.partial() {
		return Progress{State: stateDegraded, Reason: t.shortfall}, false
	}
	down := leavesDown(in.Engine.Topology(), in.view.LSP.Tree)
	switch {
	case len(down) == 0:
		return progress, true
	case in.before(in.view.Attempt.Answered.Add(in.Tuning.Settle)):
		return pending("the router has the tree, and is bringing its leaves up"), false
	}
	return Progress{State: stateDegraded, Reason: "the router has the tree, and reports leaves down: " + pathspec.Few(down)}, false
}

func leavesDown(graph *ted.Snapshot, tree *lspdb.Tree) (names []string) {
	for _, leaf := range tree.Down() {
		name := leaf.String()
		if node, known := graph.NodeAt(leaf); known {
			name = graph.Node(node).Name
		}
		names = append(names, name)
	}
	return names
}
